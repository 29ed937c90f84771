import dataclasses

import pytest
import stim

from harmony_sinter._cli.main import main


@dataclasses.dataclass
class Outcome:
    status: int
    out: str
    err: str

    def error(self):
        """The one message of a failed command."""
        assert self.status in (1, 2)
        assert "Traceback" not in self.err
        assert self.err.count("harmony-sinter: error: ") == 1
        return self.err.partition("harmony-sinter: error: ")[2]


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(words, *more):
        status = main([*words.split(), *map(str, more)])
        return Outcome(status, *capfd.readouterr())

    return run


@pytest.fixture
def circuit(tmp_path):
    """A noisy surface code, also saved as c.stim."""
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_x",
        distance=3,
        rounds=3,
        after_clifford_depolarization=0.01,
        before_measure_flip_probability=0.01,
    )
    circuit.to_file(tmp_path / "c.stim")
    return circuit


@pytest.fixture(
    params=[
        pytest.param(lambda text: text.encode("utf-8-sig"), id="bom"),
        pytest.param(lambda text: text.replace("\n", "\r\n").encode("utf-16"), id="powershell"),
        pytest.param(lambda text: ("\ufeff" + text).encode("utf-16-be"), id="utf16be"),
        pytest.param(lambda text: text.encode("utf-16-le"), id="utf16-unmarked"),
        pytest.param(lambda text: text.encode("utf-32"), id="utf32"),
        pytest.param(lambda text: text.replace("\n", "\r\n").encode(), id="crlf"),
        pytest.param(lambda text: text.replace("\n", "\r").encode(), id="cr"),
        pytest.param(lambda text: text.replace("\n", " \n").encode(), id="trailing-spaces"),
        pytest.param(lambda text: (text + "\n\n").encode(), id="blank-lines"),
    ]
)
def resave(request):
    """Saves a text file again as an editor or shell might."""
    return lambda path: path.write_bytes(request.param(path.read_text()))
