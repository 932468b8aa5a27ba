import errno
import os

import pytest

from gwkit.errors import FileError
from gwkit.io.atomic import check_writable, replacing

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "result.bin"
    path.write_bytes(b"old")
    return path


def test_the_file_changes_only_at_the_end(old):
    with replacing(old) as file:
        file.write(b"new")
        file.flush()
        assert old.read_bytes() == b"old"
    assert old.read_bytes() == b"new"
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize(
    ("raised", "seen"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt),
        (KeyError(), KeyError),
        (OSError(errno.ENOSPC, "full"), FileError),
    ],
)
def test_a_failure_leaves_the_folder_as_it_was(old, raised, seen):
    with pytest.raises(seen), replacing(old) as file:
        file.write(b"new")
        raise raised
    assert old.read_bytes() == b"old"
    assert list(old.parent.iterdir()) == [old]


@posix_only
def test_a_new_file_follows_the_umask_and_a_replaced_one_keeps_its_mode(old):
    old.chmod(0o600)
    previous = os.umask(0o027)
    try:
        for path, mode in (old.with_name("new.bin"), 0o640), (old, 0o600):
            with replacing(path) as file:
                file.write(b"new")
            assert path.stat().st_mode & 0o777 == mode
    finally:
        os.umask(previous)


@posix_only
def test_links_are_followed(old):
    link = old.with_name("link.bin")
    link.symlink_to(old)
    with replacing(link) as file:
        file.write(b"new")
    assert link.is_symlink()
    assert old.read_bytes() == b"new"


def test_obstacles_are_found_before_any_work(old):
    folder = old.parent
    for path, message in [
        (folder, "is a folder"),
        (f"{folder}/new/", "is a folder"),
        (folder / "missing" / "a.bin", "does not exist"),
    ]:
        with pytest.raises(FileError, match=message):
            check_writable(path)
    check_writable(folder / "new.bin")
    assert list(folder.iterdir()) == [old]


@pytest.mark.parametrize(("denied", "message"), [("folder", "not writable"), ("file", "read-only")])
def test_missing_permission(old, monkeypatch, denied, message):
    # Simulated, because real permissions do not bind an administrator.
    monkeypatch.setattr(os, "access", lambda path, mode: path.is_dir() != (denied == "folder"))
    with pytest.raises(FileError, match=message):
        check_writable(old)
