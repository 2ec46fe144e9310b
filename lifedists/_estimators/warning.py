from lifedists._engine.warning import FitWarning as FitWarning
