import pytest

from benchmarks.papers import adegoke, chinofunga, common, orozco, tarami


def test_adegoke():
    table_9, table_10 = adegoke.analyses(quick=True).values()
    rivals, (on_31, on_27) = table_9[:6:2], table_9[6:]
    for row in [*rivals, on_27]:
        assert row["-loglik"] == pytest.approx(row["printed"], abs=1e-3)
    assert (on_31["n"], on_27["n"]) == (31, 27)
    assert on_31["best -loglik"] == pytest.approx(106.1007, abs=1e-3)
    assert all("ks" in row for row in table_10 if "unreliable" not in row["source"])


def test_chinofunga():
    (full, nested), errors = chinofunga.analyses(quick=True).values()
    assert full["at printed"] == pytest.approx(full["printed"], abs=1e-3)
    assert full["best"] == pytest.approx(222.4515, abs=1e-3)
    assert nested["lr"] == pytest.approx(226.7159 - 222.4515, abs=0.01)
    assert errors[0]["se"] == pytest.approx(174.51, rel=5e-4)  # by an mpmath Hessian


def test_orozco():
    printed, refitted = orozco.analyses(quick=True).values()
    assert printed[1]["T2"] == pytest.approx(8.998003)
    for row in printed:
        assert row["F tail"] == pytest.approx(row["printed p"], abs=0.002)
    assert [row["-loglik"] for row in refitted[1:3]] == pytest.approx([436.6781, 431.1912])
    assert refitted[3]["status"] == "no_solution"


def test_tarami():
    (rows,) = tarami.analyses(quick=True).values()
    about_mode = next(row for row in rows if row["source"] == "lindley mode")
    assert about_mode["estimate"].startswith("a=2.84")
    assert about_mode["aic"] == pytest.approx(2 * about_mode["-loglik"] + 6)


@pytest.mark.parametrize("paper", [adegoke, chinofunga, orozco, tarami])
def test_simulations_run_from_the_command_line(paper, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["paper", "--quick", "--only", "simulations"])
    common.command(paper.analyses, paper.simulations)
    assert "Partial and overall ranks" in capsys.readouterr().out
