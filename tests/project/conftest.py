import os
import subprocess

import pytest


@pytest.fixture(scope="module", autouse=True)
def git_settings(tmp_path_factory):
    """Git with an identity, and none of this machine's settings."""
    path = tmp_path_factory.mktemp("git") / "config"
    path.write_text("[user]\nname = Test\nemail = test@example.org\n")
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("GIT_")]:
            patch.delenv(name)
        patch.setenv("GIT_CONFIG_GLOBAL", str(path))
        patch.setenv("GIT_CONFIG_NOSYSTEM", "1")
        yield


@pytest.fixture(scope="session")
def git():
    def run(folder, *arguments):
        return subprocess.check_output(["git", *arguments], cwd=folder, text=True).splitlines()

    return run


@pytest.fixture(scope="session")
def commit_all(git):
    def commit(folder):
        git(folder, "init")
        git(folder, "add", ".")
        git(folder, "commit", "--message", "Add everything")
        return git(folder, "rev-parse", "HEAD")[0]

    return commit
