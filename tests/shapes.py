"""Ordinary shapes for every model, generator and native baseline, in their published order."""

NAMED = {
    "inverse_exponential": {"gamma": 1.7},
    "inverse_rayleigh": {"gamma": 0.6},
    "inverse_gompertz": {"gamma": 1.3, "theta": 0.7},
    "transmuted_inverse_gompertz": {"gamma": 1.3, "theta": 0.7, "lam": -0.6},
    "inverse_weibull": {"beta": 2.4, "eta": 0.7},
    "transmuted_inverse_weibull": {"beta": 5.5, "eta": 2.0, "lam": 0.7},
    "modified_weibull": {"alpha": 0.8, "lam": 0.3, "gamma": 0.7},
    "tlmo_gompertz_weibull": {"delta": 2.5, "b": 1.6, "gamma": 0.4, "lam": 1.2},
    "tlmo_gompertz_pareto": {"delta": 0.6, "b": 2.2, "gamma": 0.8, "omega": 1.4},
    "tlmo_gompertz_loglogistic": {"delta": 1.8, "b": 0.7, "gamma": 0.5, "c": 2.1},
    "tpmo_exponential": {"a": 2.8, "b": 2.2, "lam": 0.45},
    "tpmo_modified_weibull": {"a": 0.4, "b": 1.7, "alpha": 0.6, "lam": 0.2, "gamma": 1.4},
    "tpmo_gompertz": {"a": 3.0, "b": 0.6, "alpha": 0.5, "beta": 0.8},
    "tl_odd_burr3_loglogistic": {"alpha": 1.5, "beta": 0.8, "b": 1.9, "lam": 2.2},
    "exp_lindley_weibull": {"beta": 1.5, "lam": 0.7, "theta": 1.2, "gamma": 1.6},
    "exp_weibull_exponential": {"alpha": 0.9, "lam": 0.6, "beta": 1.3, "a": 1.8},
    "mo_extended_weibull": {"alpha": 2.2, "beta": 0.5, "lam": 0.3, "k": 2.4},
    "mo_gompertz_weibull": {"delta": 0.5, "theta": 0.8, "lam": 1.5, "gamma": 0.3},
    "odd_exp_half_logistic_burr12": {"alpha": 1.4, "lam": 0.7, "a": 1.8, "b": 0.6},
}
GENERATORS = {
    "transmuted": {"lam": 0.6},
    "marshall_olkin": {"delta": 2.5},
    "generalized_marshall_olkin": {"a": 0.4, "b": 1.7},
    "tpmo": {"a": 2.8, "b": 0.6},
    "topp_leone": {"b": 1.9},
    "gompertz_g": {"theta": 0.8, "gamma": 0.5},
    "tlmo": {"delta": 0.6, "b": 2.2},
    "tlmo_gompertz_g": {"delta": 2.5, "b": 0.7, "gamma": 0.4},
    "exponentiated": {"a": 2.3},
    "kumaraswamy_g": {"a": 1.6, "b": 0.7},
    "weibull_g": {"alpha": 0.9, "beta": 1.4},
    "odd_loglogistic": {"alpha": 1.8},
    "odd_burr3": {"alpha": 0.7, "beta": 2.1},
}
BASELINES = {
    "expon": (),
    "weibull_min": (1.7,),
    "invweibull": (2.3,),
    "rayleigh": (),
    "gompertz": (0.6,),
    "lomax": (3.2,),
    "fisk": (2.6,),
    "burr12": (1.8, 2.4),
    "lognorm": (0.8,),
}
# The shape that lies in [-1, 1], and the one that may be 0. All others are positive.
SIGNED = dict.fromkeys(
    ["transmuted", "transmuted_inverse_gompertz", "transmuted_inverse_weibull"], "lam"
)
NON_NEGATIVE = {
    "gompertz_g": "gamma",
    "tlmo_gompertz_g": "gamma",
    "inverse_gompertz": "theta",
    "transmuted_inverse_gompertz": "theta",
    "modified_weibull": "lam",
    "tlmo_gompertz_weibull": "gamma",
    "tlmo_gompertz_pareto": "gamma",
    "tlmo_gompertz_loglogistic": "gamma",
    "tpmo_modified_weibull": "lam",
    "tpmo_gompertz": "beta",
    "exp_lindley_weibull": "beta",
    "mo_gompertz_weibull": "gamma",
}
WITHOUT_SCALE = {
    "tlmo_gompertz_weibull",
    "tlmo_gompertz_pareto",
    "tlmo_gompertz_loglogistic",
    "tl_odd_burr3_loglogistic",
    "odd_exp_half_logistic_burr12",
}
