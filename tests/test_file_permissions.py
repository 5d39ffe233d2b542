"""A file that is being replaced is never open to more people than it was."""

import os
import stat
import struct

import pytest

import csmarkov as cm
import studies

ACL = "system.posix_acl_access"
FIT = cm.LastWave().fit(studies.waves())


def access(file):
    found = os.stat(file)
    return stat.S_IMODE(found.st_mode), found.st_gid


@pytest.fixture
def path(tmp_path):
    before = os.umask(0o022)
    (tmp_path / "fit.json").write_text("earlier")
    yield tmp_path / "fit.json"
    os.umask(before)


@pytest.fixture
def other_group(path):
    groups = {12345} if os.geteuid() == 0 else set(os.getgroups()) - {path.stat().st_gid}
    try:
        os.chown(path, -1, groups.pop())
    except (KeyError, OSError):
        pytest.skip("needs a second group")
    return path.stat().st_gid


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o400, 0o666])
def test_the_draft_is_never_wider(mode, path, monkeypatch):
    seen = []

    def watch(name):
        real = getattr(os, name)

        def watched(*arguments):
            result = real(*arguments)
            seen.extend(access(draft)[0] for draft in path.parent.glob(".csmarkov-*"))
            return result

        monkeypatch.setattr(os, name, watched)

    path.chmod(mode)
    for name in ("open", "fchmod", "fsync"):
        watch(name)
    FIT.save(path)
    assert {draft & ~mode for draft in seen} == {0}
    assert access(path)[0] == mode


@pytest.mark.parametrize("umask", [0o002, 0o077])
def test_a_new_file_follows_the_umask(umask, path):
    path.unlink()
    os.umask(umask)
    FIT.save(path)
    assert access(path)[0] == 0o666 & ~umask


def test_the_group_is_kept(path, other_group):
    path.chmod(0o640)
    FIT.save(path)
    assert access(path) == (0o640, other_group)


@pytest.mark.parametrize(("mode", "left"), [(0o640, 0o600), (0o664, 0o644), (0o604, 0o600)])
def test_another_group_gains_nothing(mode, left, path, other_group, monkeypatch):
    def refuse(*arguments):
        raise PermissionError

    path.chmod(mode)
    monkeypatch.setattr(os, "fchown", refuse)
    FIT.save(path)
    assert access(path)[0] == left


def let_one_user_read(file, attribute):
    """The owner, user 12345, the group, the mask and others, as Linux stores them."""
    entries = [(1, 6, -1), (2, 4, 12345), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
    packed = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(file, attribute, packed)
    except (AttributeError, OSError):
        pytest.skip("needs access control lists")
    return packed


def test_an_access_list_is_kept(path):
    packed = let_one_user_read(path, ACL)
    FIT.save(path)
    assert os.getxattr(path, ACL) == packed


def test_the_folders_access_list_is_not_gained(path):
    let_one_user_read(path.parent, "system.posix_acl_default")
    FIT.save(path)
    assert ACL not in os.listxattr(path)
