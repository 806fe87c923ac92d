"""Help ▸ Manual."""

from PySide6.QtCore import Qt, QUrl
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QWidget

from tests.support import ROOT
from workbench.ui.dialogs.manual import Manual


def test_every_page_is_listed_and_links_lead_to_their_headings(ui):
    ui.choose(ui.menu("Help"), "Manual")
    manual = ui.window.findChild(Manual)
    pages = set()
    for number in range(manual.contents.count()):
        manual.contents.setCurrentRow(number)
        assert manual.text.toPlainText().startswith(manual.page.read_text(encoding="utf-8").partition("\n")[0][2:])
        pages.add(manual.page)
    assert pages == {ROOT / "README.md", *(ROOT / "docs").glob("*.md")}

    last = manual.page
    manual.text.anchorClicked.emit(QUrl("window.md#records"))
    assert manual.page.name == "window.md" and manual.contents.currentItem().text() == "The window"
    top = manual.text.cursorForPosition(manual.text.viewport().rect().topLeft())
    assert "Records" in (top.block().text(), top.block().next().text())
    ui.click(manual.back)
    assert manual.page == last


def test_pages_are_grouped_as_in_the_readme_and_the_arrow_keys_skip_the_headings(qtbot, tmp_path):
    for name in "abc":
        (tmp_path / "docs").mkdir(exist_ok=True)
        (tmp_path / "docs" / f"{name}.md").write_text(f"# Page {name}")
    tables = {
        "task": "| Detecting | 99 % |",
        "guides": "| [A](docs/a.md) | one |\n| [B](docs/b.md) | two |",
        "files": "| [C](docs/c.md) | three |",
    }
    readme = tmp_path / "README.md"
    readme.write_text("\n\n".join(f"| {title} | topic |\n| --- | --- |\n{rows}" for title, rows in tables.items()))
    parent = QWidget()
    qtbot.addWidget(parent)
    manual = Manual(readme, parent)
    titles = [manual.contents.item(number).text() for number in range(manual.contents.count())]
    assert titles == ["Start", "GUIDES", "A", "B", "FILES", "C"]
    for name in "abc":
        QTest.keyClick(manual.contents, Qt.Key.Key_Down)
        assert manual.text.toPlainText() == f"Page {name}"
