import shlex
import sysconfig

from aoi_experiments import shell


def test_a_command_splits_back_into_its_words():
    words = ["aoi-gym", "my runs", "it's", "$HOME", ""]
    assert shlex.split(shell.command(*words)) == words


def test_on_windows_commands_use_double_quotes(monkeypatch):
    monkeypatch.setattr(shell, "WINDOWS", True)
    assert shell.command("aoi-gym", r"runs\a", "my runs\\") == r'aoi-gym runs\a "my runs\\"'


def test_a_program_gets_its_path_unless_its_environment_is_activated(tmp_path, monkeypatch):
    scripts = tmp_path / ".venv/bin"
    scripts.mkdir(parents=True)
    (scripts / "tool").touch(mode=0o755)
    monkeypatch.setattr(sysconfig, "get_path", lambda name: str(scripts))
    assert shell.program("tool") == str(scripts / "tool")
    monkeypatch.chdir(tmp_path)
    assert shell.program("tool") == ".venv/bin/tool"
    monkeypatch.setenv("PATH", str(scripts))
    assert shell.program("tool") == "tool"
