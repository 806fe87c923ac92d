"""Help ▸ Manual."""

from PySide6.QtCore import QUrl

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
