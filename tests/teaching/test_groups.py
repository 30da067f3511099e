"""A group's mark goes to those who were in it for that assignment, however the groups change later."""

import pytest

from term import in_moodle, table, work, worksheet

NAMES = ["Ann", "Bo", "Cy"]


def canvas_groups(course, groups, day=1):
    rows = [[name, 11 + n, group] for n, (name, group) in enumerate(zip(NAMES, groups, strict=True))]
    return course.roster(f"{day}.csv", table([["name", "canvas_user_id", "group_name"], *rows]), day)


def canvas_download(course, name, groups="ab", stray=False):
    """Ann's group earns 3, and Cy's 1."""
    upload = 100 * int(name[-1])
    files = {f"{groups[0]}_11_{upload}_a.ipynb": work(name, "u1", 3)}
    files[f"{groups[1]}_13_{upload + 1}_a.ipynb"] = work(name, "u3", 1)
    if stray:
        files[f"a_11_{upload + 2}_b.ipynb"] = work("set1", "u1", 3)
    return course.download(f"{name}.zip", files)


def moodle_groups(course, groups, first):
    students = [(name, first + n, f"u{n + 1}") for n, name in enumerate(NAMES)]
    return course.roster(f"{first}.csv", worksheet(students, groups=dict(enumerate(groups, first))))


def moodle_download(course, name, groups="AB"):
    files = {in_moodle(groups[0], 7): work(name, "u1", 3), in_moodle(groups[1], 8): work(name, "u3", 1)}
    return course.download(f"{name}.zip", files)


def test_new_groups_leave_the_marks_of_an_earlier_set_alone(class_):
    class_.grade(canvas_download(class_, "set1"))
    class_.grade("--roster", canvas_groups(class_, "AAB"))
    class_.grade(canvas_download(class_, "set2", stray=True), "--roster", canvas_groups(class_, "ABB", 2))
    assert class_.totals("set1", "set2") == {"Ann": ("3", "3"), "Bo": ("3", "1"), "Cy": ("1", "1")}


def test_one_sets_groups_can_be_corrected_even_from_an_older_file(class_):
    class_.grade(canvas_download(class_, "set1"), "--roster", canvas_groups(class_, "AAB", 2))
    right = canvas_groups(class_, ["A", "", "B"])
    assert "The groups of set1 stay as they were" in class_.grade("--roster", right)
    assert class_.scores()["Bo"] == "3"
    assert "Bo has moved from A to no group" in class_.grade("--roster", right, "--assignment", "set1")
    assert class_.scores() == {"Ann": "3", "Bo": "", "Cy": "1"}


@pytest.mark.parametrize("system", ["Canvas", "Moodle"])
def test_groups_that_differ_only_in_punctuation_stay_apart(class_, system):
    groups = ["G1.1", "G1.1", "G11"]
    if system == "Canvas":
        class_.grade(canvas_download(class_, "set1", ["g11"] * 2), "--roster", canvas_groups(class_, groups))
    else:
        download = moodle_download(class_, "set1", groups[1:])
        class_.grade(download, "--roster", moodle_groups(class_, groups, 500))
    assert class_.scores() == {"Ann": "3", "Bo": "3", "Cy": "1"}


def test_a_worksheet_of_groups_is_not_guessed_at_and_a_wrong_one_can_be_replaced(class_):
    for name in ("set1", "set2"):
        class_.grade(moodle_download(class_, name))
    first, second = moodle_groups(class_, "AAB", 500), moodle_groups(class_, "ABB", 600)
    assert "fit each of set1, set2" in class_.grade("--roster", first)
    for name, roster in [("set2", first), ("set1", first), ("set2", second)]:
        class_.grade("--roster", roster, "--assignment", name)
    assert class_.totals("set1", "set2") == {"Ann": ("3", "3"), "Bo": ("3", "1"), "Cy": ("1", "1")}
    assert "with 3 marks" in class_.hand_back(second, "set2").printed
