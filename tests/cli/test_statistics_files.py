import collections
import csv
import dataclasses
import errno
import re
import warnings

import pytest
import sinter

from harmony_sinter._files.appending import resuming
from harmony_sinter._files.statistics import check_label, read_statistics, repair
from harmony_sinter._files.text import FileError

ROW = sinter.TaskStats(
    strong_id="ab" * 32,
    decoder="harmony_mle_3:alphas=1,1,1",
    json_metadata={"d": 3, "note": 'é, "x"'},
    shots=1000,
    errors=7,
    discards=2,
    seconds=1.5,
    custom_counts=collections.Counter(hits=4),
)
LINE = ROW.to_csv_line() + "\n"
TEXT = sinter.CSV_HEADER + "\n" + LINE


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "stats.csv"
    path.write_text(TEXT)
    return path


def append_a_row(path):
    """Returns what sinter itself reads after we resume."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with resuming(path, []) as (_, record):
            record(ROW)
    return sinter.read_stats_from_csv_files(path)


def test_a_resaved_file_resumes_and_sinter_can_read_it(path, resave):
    resave(path)
    assert read_statistics([path]) == [ROW]
    assert append_a_row(path) == [ROW + ROW]


def test_a_spreadsheets_file_is_rewritten_and_the_original_kept(path):
    header, cells = csv.reader(TEXT.splitlines(), skipinitialspace=True)
    cells[3] = "1,5"
    with path.open("w", newline="") as file:
        csv.writer(file, delimiter=";").writerows(
            [["My run"], ["note", *header[::-1]], ["keep", *cells[::-1]], [""] * 9]
        )
    original = path.read_bytes()
    with pytest.warns(UserWarning, match="stats.csv.original"):
        assert repair(path) == [ROW]
    assert path.read_text() == TEXT
    assert path.with_suffix(".csv.original").read_bytes() == original


def test_a_retyped_header_is_put_right(path):
    path.write_text(sinter.CSV_HEADER.title().replace("_", " ") + "\n" + LINE)
    assert append_a_row(path) == [ROW + ROW]


def test_an_unknown_code_page_is_not_guessed(path):
    path.write_bytes(TEXT.replace("harmony", "harmoný").encode("cp1252"))
    with pytest.raises(FileError, match="save the file as UTF-8"):
        repair(path)


def test_joined_files_repeat_their_header(path):
    path.write_text(TEXT + TEXT)
    assert append_a_row(path) == [ROW + ROW + ROW]


def test_a_last_line_cut_anywhere_is_dropped_with_a_warning(path):
    for end in range(len(LINE) - len(LINE.lstrip()) + 1, len(LINE) - 1):
        path.write_text(TEXT + LINE[:end])
        with pytest.warns(UserWarning, match="half-written"):
            assert repair(path) == [ROW]
        assert path.read_text() == TEXT


@pytest.mark.parametrize(
    ("text", "rows"),
    [(TEXT[:-1], 1), (TEXT + "    ", 1), (TEXT + "\0" * 50, 1), ("", 0), ("\n", 0), (TEXT[:3], 0), (TEXT[:30], 0)],
    ids=["no-ending", "padding", "zeroed", "empty", "blank", "header-padding", "half-header"],
)
def test_other_endings_lose_nothing(path, text, rows):
    path.write_text(text)
    assert append_a_row(path) == [ROW + ROW if rows else ROW]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT + LINE[:50] + "\n" + LINE, "line 3"),
        (TEXT.replace("1000", "1.2E+07"), "line 2: shots is '1.2E\\+07'"),
        (TEXT.replace("1000", "1.000"), "line 2: shots is '1.000'"),
        (TEXT.replace("1000", "5"), "more than shots"),
        (TEXT + LINE.replace("harmony", "Harmony"), "line 3: an earlier row has the same strong_id"),
        ("H 0\nM 0\n", "not sinter's CSV"),
        ("my notes", "not sinter's CSV"),
    ],
    ids=["damaged", "rounded", "ambiguous", "impossible", "relabelled", "circuit", "notes"],
)
def test_a_file_that_we_cannot_read_is_left_alone(path, text, message):
    path.write_text(text)
    with pytest.raises(FileError, match=message):
        repair(path)
    assert path.read_text() == text


def test_one_file_cannot_count_twice(path):
    with pytest.raises(FileError, match="twice"), resuming(path, [f"{path.parent}/./{path.name}"]):
        pass


@pytest.mark.parametrize("label", ["two\nlines", 'a "b",\n\nc', "é;x", "a=b-c"])
def test_any_accepted_label_is_read_back_whole_or_cut(path, label):
    check_label(label)
    row = ROW.with_edits(strong_id="cd" * 32, decoder=label)
    with resuming(path, []) as (_, record):
        record(row)
    assert repair(path) == sinter.read_stats_from_csv_files(path) == [ROW, row]
    assert not list(path.parent.glob("*.original"))
    path.write_text(path.read_text()[:-60])
    assert append_a_row(path) == [ROW + ROW]


@pytest.mark.parametrize(
    "label", ["=1+1", "+x", "-x", "@x", " =x", "a;=b", "a\n=b", "\tx", "x ", "a\rb", "", "x" * 1001]
)
def test_a_label_that_would_be_a_formula_or_would_change_is_refused(label):
    with pytest.raises(ValueError, match="Rename the decoder"):
        check_label(label)


def test_a_row_too_wide_for_sinter_is_written_with_a_warning_and_read_back(path):
    row = ROW.with_edits(custom_counts=collections.Counter({f"{k:060}": 1 for k in range(20_000)}))
    with pytest.warns(UserWarning, match="too wide for sinter"), resuming(path, []) as (_, record):
        record(row)
    assert repair(path) == [ROW, row]
    with pytest.raises(csv.Error, match="field limit"):
        sinter.read_stats_from_csv_files(path)


def test_json_never_holds_a_semicolon_at_which_a_spreadsheet_could_start_a_formula(path):
    row = ROW.with_edits(
        strong_id="cd", json_metadata={"a;@b": "x\\;=2+2;"}, custom_counts=collections.Counter({";-1": 1})
    )
    with resuming(path, []) as (_, record):
        record(row)
    assert ";" not in path.read_text()
    assert repair(path) == sinter.read_stats_from_csv_files(path) == [ROW, row]


@pytest.mark.parametrize("edit", [("harmony_mle_3", "mine"), ('""d"":3', '""distance"":3')])
@pytest.mark.parametrize("when", ["before", "during", "elsewhere"])
def test_new_rows_follow_an_edit_of_their_decoder_or_metadata(path, edit, when):
    other = path.with_name("other.csv")
    other.write_text(TEXT.replace(*edit) if when == "elsewhere" else sinter.CSV_HEADER)
    path.write_text({"before": TEXT.replace(*edit), "during": TEXT, "elsewhere": ""}[when])
    with pytest.warns(UserWarning, match="were edited"), resuming(path, [other]) as (_, record):
        if when == "during":
            path.write_text(TEXT.replace(*edit).rstrip())
        record(ROW)
    (total,) = sinter.read_stats_from_csv_files(path, other)
    assert total.shots == 2000 and edit[1] in total.to_csv_line()


def test_files_that_disagree_about_a_task_are_refused_before_any_work(path):
    path.with_name("other.csv").write_text(TEXT.replace("harmony_mle_3", "mine"))
    with pytest.raises(FileError, match=r"both 'mine.*'harmony_mle_3"), resuming(path, [path.with_name("other.csv")]):
        pass


@pytest.mark.filterwarnings("ignore:flock not supported")
def test_a_lock_that_another_host_left_behind_is_named(path, monkeypatch):
    def no_flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    pytest.importorskip("filelock", minversion="3.25")  # Older ones do not lock such a file system.
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", no_flock)
    lock = path.resolve().with_name(".stats.csv.lock")
    lock.write_text("4242\nnode-17\n")
    with pytest.raises(FileError, match=f"delete its lock file, {re.escape(str(lock))}"):
        append_a_row(path)
    lock.unlink()
    assert append_a_row(path) == [ROW + ROW]


def test_a_whole_last_row_without_its_line_ending_is_kept_after_a_row_with_a_mark(path):
    marked = dataclasses.replace(ROW, custom_counts=collections.Counter({f"probes {ROW.decoder}:random": 1}))
    plain = dataclasses.replace(ROW, custom_counts=collections.Counter())
    path.write_text("\n".join([sinter.CSV_HEADER, marked.to_csv_line(), plain.to_csv_line()]))
    assert read_statistics([path])[0].shots == 2 * ROW.shots
