import os

import pytest

from bandwatch.documents.errors import FileError
from bandwatch.documents.files import read_json, read_yaml, read_yaml_documents, write_atomically

EXPECTED = {"site": "Zürich", "frequency": 739e6}
TEXTS = {
    read_json: '{\n  "site": "Zürich",\n  "frequency": 739e6\n}\n',
    read_yaml: "site: Zürich\nfrequency: 739e6\n",
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


@pytest.mark.parametrize("read", TEXTS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le"])
def test_every_encoding_and_line_end(path, read, line_end, mark, encoding):
    path.write_bytes((mark + TEXTS[read].replace("\n", line_end)).encode(encoding))
    assert read(path) == EXPECTED


def test_yaml_indented_with_no_break_spaces(path):
    path.write_text("a:\n\xa0\xa0b: 1\n")
    assert read_yaml(path) == {"a": {"b": 1}}


def test_empty_yaml_documents_are_skipped(path):
    path.write_text("---\n# nothing\n---\na: 1\n---\nb: 2\n")
    assert read_yaml_documents(path) == [{"a": 1}, {"b": 2}]


@pytest.mark.parametrize(
    ("read", "content", "cause"),
    [
        (read_json, None, "No such file"),
        (read_json, b" \n", "the file is empty"),
        (read_json, b'{\n"a": 1\n"b": 2}', "line 3, column 1: Expecting ','"),
        (read_json, b'{"a": 1, "a": 2}', "the key 'a' is given twice"),
        (read_json, b'{\n"a": "Z\xfcrich"}', "line 2: byte 0xfc is not UTF-8"),
        (read_json, b'\xef\xbb\xbf{\n"\xfc": 1}', "line 2: byte 0xfc is not UTF-8"),
        (read_json, b"[" * 100_000, "nested too deeply"),
        (read_yaml, b"a: 1\n\tb: 2\n", "line 2, column 1: "),
        (read_yaml, b"a: 1\na: 2\n", "line 2, column 1: found duplicate key"),
        (read_yaml, b"a: !!python/name:os.getcwd\n", "line 1, column 4: could not determine"),
        (read_yaml, b"a: 2024-13-45\n", "month must be"),
        (read_yaml, b"a: \x01\n", "unacceptable character"),
        (read_yaml, b"- " * 2000, "nested too deeply"),
        (read_yaml, b"# only this\n", "expected one YAML document, found 0"),
        (read_yaml, b"#" * 300_000, "larger than the limit of 256 KiB"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_an_error_names_the_file_the_place_and_the_cause(path, read, content, cause):
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(FileError, match=f"^{path}: .*{cause}"):
        read(path)


def test_a_write_replaces_the_file_unless_told_not_to(tmp_path):
    path = tmp_path / "new" / "file"
    write_atomically(path, b"first")
    write_atomically(path, b"second", mode=0o600)
    write_atomically(path, b"third", replace=False)
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"second", 0o600)
    assert list(path.parent.iterdir()) == [path]


def test_a_failed_write_leaves_the_old_file_and_no_other(path, monkeypatch):
    def fail(handle):
        raise OSError("no space left")

    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="no space"):
        write_atomically(path, b"new")
    assert [each.read_bytes() for each in path.parent.iterdir()] == [b"old"]
