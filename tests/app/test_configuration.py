import json
import os
import signal
import zipfile
from pathlib import Path
from urllib.parse import quote

import cv2
import numpy as np
import pytest

from ircur.adapters.errors import UserError
from ircur.configuration import load
from ircur.daemon.hub.tuning import Tuning
from ircur.sharding import shard_of
from support.cameras import PASSWORD, RtspCamera
from support.daemon import Daemon, ircur_command
from support.machine import free_port

DOOR = '[cameras.door]\nsource = "rtsp://camera.example/1"\n'


def loaded(folder, text, encoding="utf-8"):
    (folder / "ircur.toml").write_bytes(text.encode(encoding))
    return load(folder / "ircur.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_files_work_as_notepad_saves_them(tmp_path, encoding):
    (tmp_path / "door.password").write_bytes(f"{PASSWORD}\r\n".encode(encoding))
    text = f'State_Dir = " state "\n[Defaults]\nhold-seconds = 5\n{DOOR}'
    text += 'password_file = "door.password"\ntransport = "UDP"\n'
    configuration = loaded(tmp_path, text.replace("\n", "  \r\n"), encoding)
    door = configuration.cameras["door"]
    assert (door.password.get_secret_value(), door.hold_seconds, door.transport) == (PASSWORD, 5, "udp")
    assert configuration.daemon.state_dir == tmp_path / "state"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DOOR + "hold_secs = 3", "cameras.door.hold_secs is not a setting; did you mean hold_seconds"),
        ('publsh = "1"\n' + DOOR, "did you mean publish"),
        (DOOR + 'sensitivity = "high"', "cameras.door.sensitivity must be a valid number"),
        (DOOR + "sensitivity = true", "must be a number"),
        (DOOR + "sensitivity = 5", "less than or equal to 1"),
        (DOOR + 'transport = "tpc"', "'tcp' or 'udp'"),
        (DOOR + 'http = "8000"', "move it above"),
        ("rank = 2\n" + DOOR, "move it under"),
        (DOOR + "rank =\u00a02", "no-break space"),
        (DOOR + "loop = True", "lower case"),
        (DOOR + 'password_file = "C:\\Users\\me"', "single quotes"),
        (DOOR + 'password_file = "absent"', "cannot read"),
        (DOOR + 'password = "a"\npassword_env = "B"', "only one"),
        (DOOR + DOOR.replace("door", "Door"), "differ only in case"),
        (DOOR.replace("door", '"front door"'), "letters"),
        (DOOR + 'url = "x"', "did you mean source"),
        (DOOR + "[alerts]", "alerts is not a setting; the choices are"),
        (DOOR + "password = 12ab", "quotation marks"),
        (DOOR.replace("door", "Front Door"), "has no spaces"),
        (f"```toml\n{DOOR}```", "Markdown fence"),
        pytest.param("a." * 15_000 + "a = 1", "more than 32 dots", id="dots"),
        pytest.param("[" + '"a" . ' * 15_000 + "a]", "more than 32 dots", id="quoted dots"),
        pytest.param("a = " + "[{b=" * 5000, "nested too deeply", id="brackets"),
        pytest.param(DOOR + "rank = " + "9" * 5000, "more than 100 digits", id="digits"),
        pytest.param(DOOR + "rank = 0x" + "f" * 5000, "more than 100 digits", id="hex digits"),
        ('ice_servers = ["stun:a.example?transport=tcp"]\n' + DOOR, "leave ?transport out"),
        ("[cameras.door]", "cameras.door.source is missing"),
        ("", "cameras.NAME"),
        ('token = "short"\n' + DOOR, "at least 8"),
        ('http = "127.0.0.1:99999"\n' + DOOR, "HOST:PORT"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_fix(tmp_path, text, message):
    with pytest.raises(UserError, match=r"ircur\.toml") as caught:
        loaded(tmp_path, text)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    "line", ["password = hunter2", 'password = "hunter2', 'pasword = "hunter2"', 'password = ["hunter2"]']
)
def test_an_error_does_not_repeat_a_password(tmp_path, line):
    with pytest.raises(UserError) as caught:
        loaded(tmp_path, DOOR + line)
    assert "hunter2" not in str(caught.value)


SLIPS = [
    *(
        f"{start}admin:hunter2@camera.example/a"
        for start in ("rtsp//", "rtsp:/", "rtsp;//", "rtsp ://", "", "//")
    ),
    *(
        f"{start}://admin:hunter2@camera.example/a"
        for start in ("rstp", "'rtsp", "device:rtsp", "whip", "zmq+sub")
    ),
    *("rtsp://admin:hunter2", "rtsp://admin:hunter2/a", "rtsp://admin:hunter2#camera.example/a"),
    *(
        "rtsp:\\\\admin:hunter2@camera.example",
        "camera.example/a?pwd=hunter2",
        "192.0.2.1/user=a_password=hunter2",
    ),
]


@pytest.mark.parametrize("source", SLIPS)
def test_a_source_with_a_slip_is_never_repeated(tmp_path, source):
    for text in f"[cameras.door]\nsource = {json.dumps(source)}", f"[cameras.{json.dumps(source)}]":
        with pytest.raises(UserError) as caught:
            loaded(tmp_path, text)
        assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("before", [[], ["run"], ["run", "a.mp4"], ["serve"], ["separate", "--out=b"]])
def test_no_command_repeats_an_address(tmp_path, before):
    done = ircur_command(*before, SLIPS[0], cwd=tmp_path)
    assert (done.returncode > 0, "rror" in done.stderr, "hunter2" in done.stderr) == (True, True, False)


@pytest.mark.parametrize(
    "text",
    [
        DOOR + 'password_file = "hunter2"',
        DOOR + 'webhook_file = "https://alerts.example/hunter2"',
        DOOR + f'password_file = "{"hunter2" * 60}"',
        'token_file = "hunter2"\n' + DOOR,
        'curve_key_file = "hunter2"\ncurve_clients = ["a"]\n' + DOOR,
        '[mqtt]\nurl = "mqtt://broker.example"\npassword_file = "hunter2"\n' + DOOR,
        '[detector]\nurl = "http://detector.example"\napi_key_file = "hunter2"\n' + DOOR,
    ],
    ids=range(7),
)
def test_a_secret_that_is_typed_into_a_file_key_is_not_repeated(tmp_path, text):
    with pytest.raises(UserError, match=r"file.*it takes the path of a file") as raised:
        loaded(tmp_path, text)
    assert "hunter2" not in str(raised.value)


def test_a_name_may_have_letters_of_any_script_however_they_are_composed(tmp_path):
    def named(*names):
        return list(
            loaded(tmp_path, "".join(f'[cameras."{name}"]\nsource = "whip:"\n' for name in names)).cameras
        )

    assert named("Ku\u0308che", "玄関", "रसोई") == ["Küche", "玄関", "रसोई"]
    with pytest.raises(UserError, match="rename one"):
        named("Ku\u0308che", "KÜCHE")
    with pytest.raises(UserError, match="letters, digits"):
        named("a/../b")
    with pytest.raises(UserError, match="quotation marks"):
        loaded(tmp_path, '[cameras.Küche]\nsource = "whip:"')


def test_cameras_share_one_copy_of_a_mask_picture(tmp_path):
    cv2.imwrite(str(tmp_path / "mask.png"), np.eye(64, dtype=np.uint8) * 255)
    tables = "".join(f'[cameras.c{number}]\nsource = "whip:"\n' for number in range(5))
    cameras = loaded(tmp_path, f'[defaults]\nignore = "mask.png"\n{tables}').cameras.values()
    tuned = [Tuning(camera, {"sensitivity": 0.7}, False).options for camera in cameras]
    assert len({id(each.ignore) for each in (*cameras, *tuned)}) == 1


def test_each_file_has_a_state_folder_of_its_own_however_it_is_named(tmp_path, state_home, monkeypatch):
    (tmp_path / "other").mkdir()
    first, second = (loaded(folder, DOOR).daemon.state_dir for folder in (tmp_path, tmp_path / "other"))
    monkeypatch.chdir(tmp_path / "other")
    assert load(Path("../ircur.toml")).daemon.state_dir == first != second
    assert (first.parent, first.exists()) == (state_home / "ircur", False)


def test_a_file_may_have_a_name_like_an_address(tmp_path):
    (tmp_path / "door@12:00.mp4").touch()
    assert loaded(tmp_path, '[cameras.door]\nsource = "door@12:00.mp4"').cameras["door"].kind == "file"


@pytest.mark.parametrize("name", ["ircur.toml", "door.password"])
def test_a_windows_code_page_is_named_and_shows_no_secret(tmp_path, name):
    (tmp_path / "door.password").write_text("hünter2", "cp1252")
    line = 'password = "hünter2"' if name == "ircur.toml" else 'password_file = "door.password"'
    with pytest.raises(UserError, match=rf"{name}, line \d: .*Windows code page.*UTF-8") as caught:
        loaded(tmp_path, DOOR + line, "cp1252")
    assert "nter2" not in str(caught.value)


def test_check_refuses_a_background_of_another_shape(tmp_path, long_clip):
    cv2.imwrite(str(tmp_path / "wide.png"), np.zeros((20, 200), np.uint8))
    (tmp_path / "a.toml").write_text(f'[cameras.door]\nsource = "{long_clip}"\nbackground = "wide.png"\n')
    done = ircur_command("check", tmp_path / "a.toml")
    assert (done.returncode, "background is 200×20" in done.stdout) == (1, True)


def test_check_tries_each_camera_and_shows_its_shard(tmp_path, long_clip):
    with RtspCamera(long_clip) as camera:
        text = f'[cameras.door]\nsource = "{camera.url}"\n'
        loaded(tmp_path, text)
        done = ircur_command("check", tmp_path / "ircur.toml", "--shards", 3)
        assert (done.returncode, done.stdout.splitlines()[1]) == (
            0,
            f"door  shard {shard_of('door', 3)}/3  ok: h264, 160x120, 10 fps",
        )
        loaded(tmp_path, f'{text}[cameras.yard]\nsource = "rtsp://127.0.0.1:{free_port()}/"')
        done = ircur_command("check", tmp_path / "ircur.toml")
    assert (done.returncode, "yard  FAILED" in done.stdout, "refused the connection" in done.stdout) == (
        1,
        True,
        True,
    )


def test_a_password_works_from_everywhere_and_shows_nowhere(tmp_path, media, long_clip):
    (media / "password").write_text(PASSWORD + "\n")
    with RtspCamera(long_clip, auth="digest") as camera:
        login, encoded = {"source": camera.url, "username": "admin"}, quote(PASSWORD, safe="")
        working = {
            "inline": login | {"password": PASSWORD},
            "file": login | {"password_file": media / "password"},
            "variable": login | {"password_env": "DOOR_PASSWORD"},
            "url": camera.url.replace("//", f"//admin:{encoded}@"),
        }
        failing = {
            "query": f"{camera.url}x?password={encoded}",
            "absent": f"rtsp://admin:{encoded}@127.0.0.1:{free_port()}/",
        }
        with Daemon(
            tmp_path, working | failing, 'state_dir = "state"', environment={"DOOR_PASSWORD": PASSWORD}
        ) as daemon:
            daemon.ready(*working)
            written = [str(process.cmdline()).encode() for process in daemon.family()]
            checked = ircur_command("check", daemon.file, env=os.environ | {"DOOR_PASSWORD": PASSWORD})
            camera.process.send_signal(signal.SIGKILL)
            daemon.until(lambda: all(daemon.events(name, "camera_down") for name in working))
            paths = ["/metrics", "/api/cameras", *(f"/api/cameras/{name}" for name in working | failing)]
            written += [daemon.request(path).body for path in paths]
            assert daemon.stop() == 0
    written += [
        repr(daemon.messages).encode(),
        checked.stdout.encode(),
        checked.stderr.encode(),
        daemon.log().encode(),
    ]
    written.append((tmp_path / "state/history.sqlite").read_bytes())
    for path in (tmp_path / "state").glob("*.ircur"):
        with zipfile.ZipFile(path) as archive:
            written += map(archive.read, archive.namelist())
    assert len(list((tmp_path / "state").glob("[!.]*"))) == 5
    assert not any(secret in text for text in written for secret in (b"p@s:s", b"p%40s"))


def test_shards_share_cameras_evenly_and_a_new_one_takes_only_its_share():
    names = [f"camera-{number}" for number in range(3000)]
    before, after = ([shard_of(name, shards) for name in names] for shards in (5, 6))
    moved = [new for old, new in zip(before, after, strict=True) if old != new]
    assert set(moved) == {5}
    assert len(moved) == pytest.approx(3000 / 6, rel=0.15)
    assert [before.count(shard) for shard in range(5)] == [pytest.approx(600, rel=0.15)] * 5
