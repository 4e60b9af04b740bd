"""Users and passwords in files: `user` lines, `aclfile`, and passwords in files of their own."""

import pytest

from harness import ReplyError


def logged_in(server, *credentials):
    client = server.connect()
    client("AUTH", *credentials)
    return client


def assert_locked(server):
    with pytest.raises(ReplyError, match=r"^NOAUTH"):
        server.connect()("PING")


def test_rewrite_keeps_users_as_hashes_in_a_file_that_redis_reads_too(lab):
    server = lab.ebb(config="user old on nopass\nuser app on >first ~a:* +get (+set ~b)\n")
    server("ACL", "SETUSER", "app", ">second", "~it's\"odd\xe9")
    server("ACL", "DELUSER", "old")
    users = server("ACL", "LIST")
    server("CONFIG", "REWRITE")

    text = server.config_file.read_text()
    assert not any(word in text for word in ("first", "second", "user default", "user old"))
    assert server.restart()("ACL", "LIST") == users
    for each in (server, lab.redis(config=text)):
        app = logged_in(each, "app", "first")
        assert app("SET", "b", 1) == "OK"
        assert app("GET", "it's\"odd\xe9") is None
        with pytest.raises(ReplyError, match=r"^NOPERM"):
            app("GET", "b")


def test_rewrite_overrides_the_users_of_an_included_file(lab):
    included = lab.folder / "users.conf"
    included.write_text("user gone on nopass +@all\nuser app on nopass +get +ping\n")
    server = lab.ebb(config=f"include {included}\n")
    server.pipeline([("ACL", "DELUSER", "gone"), ("ACL", "SETUSER", "app", "-ping")])
    server("CONFIG", "REWRITE")
    server.restart()

    with pytest.raises(ReplyError, match=r"^WRONGPASS"):
        logged_in(server, "gone", "x")
    with pytest.raises(ReplyError, match=r"^NOPERM"):
        logged_in(server, "app", "x")("PING")


def test_an_acl_file_moves_between_redis_and_ebb(lab):
    path = lab.folder / "users.acl"
    path.write_text("user app on >secret %R~a* &news +@read -keys +cluster|slots (+set ~b)\n")
    lab.redis(aclfile=path)("ACL", "SAVE")
    path.chmod(0o640)
    assert lab.ebb(aclfile=path)("ACL", "SAVE") == "OK"
    assert path.stat().st_mode & 0o777 == 0o640

    requests = ["GET a1", "GET b", "SET a1 v", "SET b v", "KEYS *", "HLEN a"]
    for server in (lab.ebb(aclfile=path), lab.redis(aclfile=path)):
        app = logged_in(server, "app", "secret")
        denied = [app.exact(*request.split()).is_error for request in requests]
        assert denied == [False, True, True, False, True, False]


def test_load_takes_all_of_the_file_or_nothing(lab):
    path = lab.folder / "users.acl"
    path.write_text("# Who may come in\n\nuser app on >one +ping\r\n")
    server = lab.ebb(aclfile=path)
    app = logged_in(server, "app", "one")

    for text, error in [
        ("user new on\nuser app on hunter2\n", r"users\.acl:2: Error in rule 2: Syntax error"),
        ("user new +nothing\n", r"'\+nothing': Unknown command"),
        ("user new\nuser new\n", "Duplicate user 'new'"),
        ("hunter2\n", "should start with user keyword"),
    ]:
        path.write_text(text)
        with pytest.raises(ReplyError, match=error) as refusal:
            server("ACL", "LOAD")
        assert "hunter2" not in str(refusal.value)
        assert server("ACL", "USERS") == [b"app", b"default"]
    assert app("PING") == "PONG"

    path.write_text("user new on >two +ping\n")
    assert server("ACL", "LOAD") == "OK"
    assert logged_in(server, "new", "two")("PING") == "PONG"
    with pytest.raises(ConnectionError):
        app("PING")


def test_a_save_that_fails_says_why(lab):
    path = lab.folder / "acl" / "users.acl"
    path.parent.mkdir()
    path.touch()
    server = lab.ebb(aclfile=path)
    path.parent.rename(lab.folder / "elsewhere")
    with pytest.raises(ReplyError, match="No such file or directory"):
        server("ACL", "SAVE")


@pytest.mark.parametrize("text", ["", "user default on nopass ~* &* +@all\n"])
def test_a_default_user_without_a_password_does_not_cancel_requirepass(lab, text):
    path = lab.folder / "users.acl"
    path.write_text(text)
    for source in ({"aclfile": path}, {"config": text}):
        server = lab.ebb(requirepass="sesame", **source)
        assert_locked(server)
        assert logged_in(server, "sesame")("PING") == "PONG"


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ("user app on > hunter2", 'user "app": Error in rule 3: Syntax error'),
        ("user app on\naclfile users.acl", "not both"),
        ("aclfile missing.acl", "missing.acl: No such file"),
        ("requirepass-file missing", "requirepass-file: cannot open"),
        ("requirepass-file /dev/null", "must hold the password"),
        ("masterauth hunter2\nmasterauth-file /dev/null", "not both"),
    ],
)
def test_the_server_does_not_start_with_unclear_access(lab, config, cause):
    log = lab.ebb(config=config, start=False).start_expecting_failure()
    assert cause in log
    assert "hunter2" not in log


def test_a_flag_replaces_the_user_of_a_file_but_not_of_another_flag(lab):
    server = lab.ebb(config="user app on nopass +@all\n", user=("app", "off"))
    assert server("ACL", "LIST")[0] == b"user app off sanitize-payload resetchannels -@all"
    server.stop()
    assert "Duplicate user" in server.start_expecting_failure(user=("app", "--user", "app"))


def test_blank_lines_in_a_password_file_are_skipped_but_stray_spaces_are_refused(lab):
    secret = lab.folder / "secret"
    secret.write_bytes(b"\r\nopen sesame\r\n \t\r\n")
    server = lab.ebb(requirepass_file=secret)
    assert logged_in(server, "open sesame")("PING") == "PONG"
    server.stop()
    for text in (b"open sesame \r\n", b"\topen sesame"):
        secret.write_bytes(text)
        refusal = server.start_expecting_failure()
        assert f"the password in {secret} starts or ends with a space" in refusal
        assert "sesame" not in refusal


def test_passwords_come_from_files_and_stay_in_them(lab):
    secret = lab.folder / "secret"
    secret.write_text("open sesame\n")
    primary = lab.ebb(config="", requirepass_file=secret)
    assert_locked(primary)
    client = logged_in(primary, "open sesame")
    replica = lab.ebb(replicaof=primary, masterauth_file=secret)
    client("SET", "k", "v")
    assert client("WAIT", 1, 0) == 1

    client("CONFIG", "REWRITE")
    assert "sesame" not in primary.config_file.read_text() + primary.log() + replica.log()
    secret.write_text("changed")
    assert logged_in(primary.restart(requirepass_file=None), "changed")("PING") == "PONG"
