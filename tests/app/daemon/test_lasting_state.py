"""What a daemon has acknowledged is there after a restart, whatever has befallen the machine."""

import random
import time
from pathlib import Path
from urllib.parse import quote

import pytest

from ircur.stream.events.types import EVENT_TYPES
from support.daemon import Daemon, ircur_command
from support.faults import DAY, small_disk, wrong_clock
from support.machine import listening
from support.videos import picture, read_video, write_video

GATE, PORCH = {"gate": [[0.4, 0], [0.4, 1]]}, [[0.5, 0.5], [1, 0.5], [1, 1]]
SETTLING_SECONDS = 1.5  # A kill may cost the last second.


def kill(daemon):
    daemon.process.kill()
    daemon.process.wait()
    daemon.until(lambda: not listening(daemon.port))


def test_the_smallest_configuration_keeps_places_counts_and_history_also_for_a_scan(tmp_path, clip):
    camera, details = "Küche", f"/api/cameras/{quote('Küche')}"
    with Daemon(tmp_path, {f'"{camera}"': {"source": clip, "loop": True}}) as daemon:
        drawn = daemon.request(f"{details}/settings", "PATCH", {"lines": GATE}).json
        assert (drawn["saves_changes"], drawn["toml"].split("\n")[0]) == (True, '[cameras."Küche"]')
        daemon.until(lambda: daemon.events(camera, "line_cross"), 60)
        assert daemon.stop() == 0
        crossings = daemon.events(camera, "line_cross")
        assert f"state is kept in {daemon.environment['XDG_STATE_HOME']}/ircur/" in daemon.log()
        scanned = ircur_command("scan", clip, "--config", daemon.file, env=daemon.environment)
        assert "gate: 1 forward" in scanned.stdout

        daemon.configure({f'"{camera}"': "whip:"})
        after = daemon.start().request(details).json
        assert after["lines"] == {"gate": {"forward": len(crossings), "backward": 0}}
        assert after["counted_since"] == drawn["counted_since"]
        assert daemon.metric("line_crossings_total", camera=camera, line="gate", direction="forward")
        assert len(daemon.request("/api/events?type=line_cross").json["events"]) == len(crossings)
        assert "no camera claims" not in daemon.log()

        daemon.reload({"kitchen": "whip:"})
        daemon.until(lambda: "no camera claims" in daemon.log())
        assert "Küche.tuning.json" in daemon.log()


@pytest.mark.parametrize("top", ["", "state_dir = false"], ids=["not writable", "false"])
def test_without_a_state_folder_the_daemon_runs_and_says_that_changes_will_be_lost(tmp_path, top):
    home = tmp_path / "home"
    home.mkdir() if top else home.write_text("a file")
    with Daemon(tmp_path, {"door": "whip:"}, top, environment={"XDG_STATE_HOME": str(home)}) as daemon:
        changed = daemon.request("/api/cameras/door/settings", "PATCH", {"lines": GATE}).json
        assert (changed["settings"]["lines"], changed["saves_changes"]) == (GATE, False)
    assert not any(home.iterdir()) if top else "a restart loses" in daemon.log()


@pytest.mark.release
def test_wrong_clocks_a_full_disk_and_kills_lose_nothing_that_was_acknowledged(tmp_path):
    """Each life has one fault, and ends in a kill. Only a clip may go, to make room, and that is counted."""
    frames = [picture(1 + number / 10, traffic=number < 30) for number in range(45)]
    door = {"source": write_video(tmp_path / "door.mp4", frames), "loop": True, "clips": True}
    door |= {"quiet_seconds": 0.5, "lines.gate": GATE["gate"]}
    faults = ["a clock ahead", "a clock behind", "a disk that fills", "a start on a full disk"]
    random.Random(1).shuffle(faults)
    zones, acknowledged, deleted_clips = {}, [], 0
    top = 'state_dir = "disk/state"\nclips_dir = "disk/clips"'
    with small_disk(tmp_path, 8) as disk, Daemon(tmp_path, {"door": door}, top) as daemon:

        def wait_for(kind):
            before = len(daemon.events("door", kind))
            daemon.until(lambda: len(daemon.events("door", kind)) > before, 60)

        def restart(fault):
            kill(daemon)
            daemon.messages.clear()
            error = {"a clock ahead": 400 * DAY, "a clock behind": -9000 * DAY}.get(fault, 0)
            daemon.environment |= wrong_clock(tmp_path, error)
            if fault == "a start on a full disk":
                disk.fill()
            daemon.start()

        for fault in [None, *faults]:
            if fault:
                restart(fault)
            if fault == "a disk that fills":
                disk.fill()
            wait_for("line_cross")
            wanted = zones | {f"after {fault}": PORCH}
            if daemon.request("/api/cameras/door/settings", "PATCH", {"zones": wanted}).status == 200:
                zones = wanted
            disk.free()
            wait_for("clip")
            acknowledged += daemon.events("door", *EVENT_TYPES)
            time.sleep(SETTLING_SECONDS)
            deleted_clips += daemon.metric("clips_deleted_total", camera="door")

        daemon.configure({"door": {"source": "whip:", "lines.gate": GATE["gate"]}})
        restart(None)
        kept = daemon.request("/api/events?limit=1000").json["events"]
        assert {each.id for each in acknowledged} <= {each["id"] for each in kept}
        details = daemon.request("/api/cameras/door").json
        assert details["settings"]["zones"] == zones
        assert details["lines"]["gate"]["forward"] >= sum(each.type == "line_cross" for each in acknowledged)
        clips = [Path(each.file) for each in acknowledged if each.type == "clip"]
        assert (
            sum(clip.exists() and len(read_video(clip)) > 20 for clip in clips) >= len(clips) - deleted_clips
        )
        assert (deleted_clips < len(clips), "Traceback" in daemon.log()) == (True, False)
