"""A student who worked in git's own files, and then pulls. Every way through must bring the work along."""

import json
import shutil

import pytest

from classroom import find
from editions import EXERCISE, KEY, LESSON, answer, editing, edition, files_of, git, holds, only_run, write_in
from reference import ROOT
from survlab.teaching.build import build
from survlab.teaching.working_copy.git import Git, own_side
from survlab.teaching.working_copy.update import update

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")


def publish(course, number):
    edition(course, number)
    (course / ".gitignore").write_text("/my-work/\n")
    git(course, "add --all")
    git(course, f"commit -m edition-{number}")


def start(clone, **options):
    """What `python start.py` does before it opens JupyterLab."""
    report, is_complete = update(clone / "my-work", clone, clone=clone, **options)
    assert is_complete, report
    return report


@pytest.fixture
def course(tmp_path):
    git(tmp_path, "init course")
    publish(tmp_path / "course", 1)
    return tmp_path / "course"


@pytest.fixture
def clone(tmp_path, course):
    git(tmp_path, "clone course clone")
    return tmp_path / "clone"


def work_in(clone):
    answer(clone / EXERCISE)
    with editing(clone / LESSON) as notebook:  # on the very line that the next edition changes
        find(notebook, "words")["source"] = ["Wording 1. My own note."]
    only_run(clone / "solutions/tiny.ipynb")
    (clone / "notebooks/ward.csv").write_text("time,event\n")


WAYS = {
    "stash": ["stash", "pull --no-rebase"],
    "stash everything": ["stash -u", "pull --no-rebase"],
    "stash and pop": ["stash", "pull --no-rebase", "stash pop"],
    "autostash": ["pull --no-rebase --autostash"],
    "commit and merge": ["commit -am mine", "pull --no-rebase"],
    "commit and rebase": ["commit -am mine", "pull --rebase"],
}


@pytest.mark.parametrize("way", WAYS)
def test_work_comes_through_a_pull_and_the_next_pull_is_clean(course, clone, way):
    work_in(clone)
    publish(course, 2)
    assert "would be overwritten" in git(clone, "pull --no-rebase", succeeds=False)
    for command in WAYS[way]:
        git(clone, command, succeeds=None)
    stashes, mine = git(clone, "stash list"), clone / "my-work"

    report = start(clone)
    assert holds(mine / EXERCISE, "Wording 2.", "rate = helper / 24", "helper = 3", "pick = ...")
    assert not holds(mine / EXERCISE, "Wording 1.")
    assert holds(mine / LESSON, "My own note.") and holds(mine / "notebooks/01_first.new.ipynb", "Wording 2.")
    assert (mine / "notebooks/ward.csv").is_file() and (mine / KEY).read_bytes() == (
        course / KEY
    ).read_bytes()
    assert {path.name for path in mine.iterdir()} - {"backups"} == {"answers", "exercises", "notebooks"}
    assert not list(mine.rglob("*from-clone*")) and git(clone, "stash list") == stashes

    assert ("Finish it with" in report) == way.startswith("commit")
    if way.startswith("commit"):
        git(clone, report.partition("Finish it with `git ")[2].partition("`")[0])
    assert git(clone, "status --porcelain --untracked-files=no") == ""

    with editing(mine / EXERCISE) as notebook:
        find(notebook, "rate-answer")["source"] = "rate = 0.125"
    assert start(clone).endswith("is up to date.")
    publish(course, 3)
    git(clone, "pull --no-rebase")
    start(clone)
    assert holds(mine / EXERCISE, "Wording 3.", "rate = 0.125") and not holds(mine / EXERCISE, "helper / 24")


@pytest.mark.parametrize(
    "commands",
    [
        ["commit -am mine", "pull --no-rebase", "commit -am markers"],
        ["stash", "pull --no-rebase", "stash pop", "reset", "stash drop"],
    ],
)
def test_work_is_read_from_between_markers_that_git_has_forgotten(course, clone, commands):
    work_in(clone)
    publish(course, 2)
    for command in commands:
        git(clone, command, succeeds=None)
    assert b"<<<<<<<" in (clone / LESSON).read_bytes()
    start(clone)
    mine = clone / "my-work"
    assert holds(mine / LESSON, "My own note.") and holds(mine / EXERCISE, "Wording 2.", "helper = 3")
    assert holds(mine / "notebooks/01_first.new.ipynb", "Wording 2.") and not [*mine.rglob("*from-clone*")]


def test_markers_are_read_in_each_of_gits_styles():
    rebased = b"<<<<<<< HEAD\nnew\n||||||| parent\nold\n=======\nmine\n>>>>>>> 1a2b3c (my work)\n"
    twice = b"<<<<<<< HEAD\n" + rebased + b"=======\nnewer\n>>>>>>> 4d5e6f\n"
    assert own_side(rebased) == own_side(twice) == b"mine\n"
    assert own_side(twice.replace(b"\n", b"\r\n")) == b"mine\r\n"


def test_work_done_after_mending_a_conflict_by_hand_is_carried_over(course, clone):
    work_in(clone)
    publish(course, 2)
    for command in WAYS["commit and merge"]:
        git(clone, command, succeeds=None)
    git(clone, f"checkout --ours {LESSON}")
    write_in(clone / LESSON, "A later note.")
    start(clone)
    assert holds(clone / "my-work" / LESSON, "My own note.", "A later note.")
    assert holds(clone / "my-work/notebooks/01_first.new.ipynb", "Wording 2.")


def test_a_cell_of_the_first_release_does_not_make_a_student_an_author(clone):
    """As when a notebook that was open during the pull is saved over the new one."""
    work_in(clone)
    old = json.loads((ROOT / "tests/stored_work/04_product_limit.json").read_bytes())
    with editing(clone / EXERCISE) as notebook:
        notebook["cells"].append(find(old, "trial-data"))
    start(clone)
    assert git(clone, "status --porcelain --untracked-files=no") == ""


def test_work_that_no_pull_has_met_is_moved_and_backed_up(clone):
    work_in(clone)
    worked = files_of(clone)
    start(clone)
    assert git(clone, "status --porcelain --untracked-files=no") == ""
    assert all((clone / "my-work" / name).read_bytes() == worked[name] for name in (LESSON, EXERCISE))
    assert worked["solutions/tiny.ipynb"] in files_of(clone / "my-work/backups").values()


def test_git_is_touched_only_once_the_work_is_in_the_copy(clone, monkeypatch):
    work_in(clone)
    ask = Git.ask

    def until_a_checkout(git, *arguments):
        answer = ask(git, *arguments)
        if arguments[0] == "checkout":
            raise KeyboardInterrupt
        return answer

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Git, "ask", until_a_checkout)
        start(clone)
    start(clone)
    assert holds(clone / "my-work" / EXERCISE, "helper = 3") and holds(
        clone / "my-work" / LESSON, "My own note."
    )
    assert git(clone, "status --porcelain --untracked-files=no") == ""


def test_answers_typed_in_the_sources_later_never_replace_those_in_the_copy(clone):
    start(clone)
    answer(clone / "my-work" / EXERCISE, "rate = 1")
    answer(clone / EXERCISE, "rate = 2")
    assert "tiny.from-clone.ipynb" in start(clone)
    assert holds(clone / "my-work" / EXERCISE, "rate = 1")
    assert holds(clone / "my-work/exercises/tiny.from-clone.ipynb", "rate = 2")


@pytest.mark.parametrize("sign", ["said so", "has a copy", "has rebuilt"])
def test_an_authors_edits_stay_in_the_sources_and_reach_the_copy(clone, sign):
    if sign == "has a copy":
        start(clone)
    write_in(clone / LESSON, "A better example.")
    with editing(clone / "solutions/tiny.ipynb") as solution:
        find(solution, "mean-text")["source"] = "A better question."
    if sign == "has rebuilt":
        build(clone)
    edits = git(clone, "diff")
    start(clone, keep_sources=sign == "said so")
    assert git(clone, "diff") == edits
    assert holds(clone / "my-work" / LESSON, "A better example.")
    assert holds(clone / "my-work/answers/tiny.ipynb", "A better question.")


@pytest.mark.parametrize("has_git", [True, False])
def test_work_is_fetched_from_an_old_folder_into_a_new_one(tmp_path, clone, has_git):
    work_in(clone)
    if not has_git:
        (clone / ".git").rename(tmp_path / "no-longer-git")
    update(mine := tmp_path / "mine", edition(tmp_path / "new", 2), clone=clone)
    assert holds(mine / EXERCISE, "Wording 2.", "helper = 3") and holds(mine / LESSON, "My own note.")
    assert (mine / "notebooks/ward.csv").is_file()
