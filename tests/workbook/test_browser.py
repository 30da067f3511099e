"""The workbook in real JupyterLab: explorers, slides, feedback and still pictures."""

import re

import pytest
from playwright.sync_api import expect

from lab import PANEL, move_first_control, need_browser, open_lab
from reference import ROOT
from survlab.course.workbook import copy_workbook
from survlab.teaching.lessons.slides import split_into_slides
from workbook import LESSONS, read


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    need_browser()
    folder = tmp_path_factory.mktemp("workbook")
    copy_workbook(folder, with_solutions=False)
    with open_lab(folder) as lab:
        yield lab


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_unrun_then_run_then_as_slides(lab, path):
    cells = read(path).cells
    explorers = [i for i, cell in enumerate(cells) if re.fullmatch(r"explore\.\w+\(\)", cell.source)]

    def cell(index):
        return lab.find(".jp-Cell").nth(index)

    with lab.notebook(path.relative_to(ROOT).as_posix()):
        for index in explorers:
            expect(cell(index).locator(".jp-RenderedImage img")).to_have_count(1)
        assert not re.search(
            r"Error displaying widget|Loading widget", lab.find(".jp-Notebook").text_content()
        )

        lab.run_all()
        expect(lab.find(".survlab-explorer")).to_have_count(len(explorers))
        assert lab.find('[data-mime-type="application/vnd.jupyter.stderr"], mjx-merror').count() == 0
        move_first_control(cell(explorers[0]).locator(".survlab-explorer"))

        too_large = {}
        with lab.slide_show():
            for slide in split_into_slides(cells):
                assert lab.slide() == [slide.number, [each.id for each in slide.cells]]
                if pixels := lab.overflow():
                    too_large[str(slide)] = pixels
                for index in (i for i in explorers if cells[i] in slide.cells):
                    move_first_control(cell(index).locator(".survlab-explorer"))
                    expect(cell(index)).to_be_in_viewport()  # the key did not turn the page
                lab.page.keyboard.press("PageDown")
        assert not too_large


def test_a_wrong_and_then_a_right_answer_get_their_feedback(lab):
    ids = [cell.id for cell in read(ROOT / "exercises/04_product_limit.ipynb").cells]
    answer, check = ids.index("graft-greenwood-answer"), ids.index("graft-greenwood")
    with lab.notebook("exercises/04_product_limit.ipynb"):
        lab.run_all()
        feedback = lab.find(".jp-Cell").nth(check).get_by_role("status")
        expect(feedback).to_contain_text("Not attempted.")
        for typed, words in [
            (0.0223, "giving the variance instead of the standard error"),
            (0.149, "Right."),
        ]:
            lab.run_cell(answer, f"graft_se = {typed}")
            lab.run_cell(check)
            expect(feedback).to_contain_text(words)


def test_moves_made_while_the_kernel_is_busy_are_not_queued(lab):
    slow_explorer = """
import pathlib, time
from survlab import explore
explorer, drawn = explore.first_curve(), []
def hold(change):
    drawn.append(change.new)
    for _ in range(1200):
        if pathlib.Path("go-on").exists():
            break
        time.sleep(0.1)
explorer.controls["week"].observe(hold, "value")
explorer"""
    with lab.notebook("notebooks/00_start_here.ipynb"):
        code = [i for i, cell in enumerate(read(LESSONS[0]).cells) if cell.cell_type == "code"]
        lab.run_cell(code[0], slow_explorer)
        handle = lab.find(".survlab-explorer .noUi-handle")
        handle.hover()
        box = handle.bounding_box()
        lab.page.mouse.down()
        lab.page.mouse.move(box["x"] + 400, box["y"] + box["height"] / 2, steps=80)
        lab.page.mouse.up()
        save = "{type: 'file', format: 'text', content: ''}"
        lab.page.evaluate(f"jupyterapp.serviceManager.contents.save('notebooks/go-on', {save})")
        expect(lab.find(".survlab-explorer [role=status]")).to_contain_text("after week 50")
        lab.run_cell(code[1], "print('drawn', len(drawn))")
        printed = lab.page.evaluate(f"{PANEL}.model.cells.get({code[1]}).outputs.get(0).toJSON().text")
        # The drag crossed 30 positions. The first is drawn, and then only the last.
        assert "".join(printed).strip() == "drawn 2"
