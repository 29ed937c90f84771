import harmony_sinter
from benchmarks.exact_rates import chain
from harmony_sinter._cli.main import main


def test_a_cluster_gives_the_same_estimate_as_one_process(cluster, tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HARMONY_TRACEBACK", "1")  # Otherwise the command silences Dask's log for later tests.
    chain(17, 0.02).to_file("c.dem")
    flags = f"--circuits c.dem --decoders pymatching --seed 2 --relative_error 0.5 --dask_scheduler {cluster.address}"
    assert main(["estimate", *flags.split()]) == 0
    found = harmony_sinter.estimate("c.dem", "pymatching", relative_error=0.5, seed=2)
    assert found.method == "splitting"
    assert f"pymatching on c.dem\n{found}\n" in capfd.readouterr().out
