"""The manual, read offline from its Markdown pages."""

import re
from pathlib import Path

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import QDesktopServices, QImageReader, QTextCursor, QTextDocument, QTextFormat, QTextTable
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QListWidgetItem, QTextBrowser, QWidget

from workbench.ui.dialogs.sizes import line_heights
from workbench.ui.widgets.basic import push_button, row, stack

_TABLE = re.compile(r"^\| ([^|]+) \|.*\n\| --- .*\n((?:\|.*\n?)+)", re.MULTILINE)
"""A table's first heading, and its rows."""
_PAGE_LINK = re.compile(r"^\| \[([^\]]+)\]\((docs/[^)#]+\.md)\) \|", re.MULTILINE)
"""A row of one of the README's tables of pages."""
_GROUP_HEADING_LINES = 1.7
_CELL_PADDING_PX = 4
_PARAGRAPH_GAP_PX = 8
_IMAGE_WIDTH_LINES = 44


class Manual(QDialog):
    def __init__(self, start: Path, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Manual")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._pages: dict[str, Path] = {}
        self._visited: list[tuple[Path, int]] = []
        self.page = start

        self.contents = QListWidget()
        self._list_pages(start)
        self.contents.setFixedWidth(self.contents.sizeHintForColumn(0) + line_heights(self, 2))
        self.text = QTextBrowser(openLinks=False)
        self.back = push_button("Back", "Go back to where the last link was")
        self.search = QLineEdit(placeholderText="Find in this page", clearButtonEnabled=True)
        self.setLayout(row(self.contents, stack(row(self.back, self.search), self.text), margin=8, spacing=8))
        self.resize(min(line_heights(self, 64), parent.width()), min(line_heights(self, 48), parent.height()))

        self.contents.currentTextChanged.connect(lambda title: self._go_to(self._pages.get(title, self.page)))
        self.text.anchorClicked.connect(self._follow_link)
        self.back.clicked.connect(self._go_back)
        self.search.returnPressed.connect(self._find_next)
        self._show_page(start)

    def _list_pages(self, start: Path) -> None:
        """Each of the README's tables of pages is a group, under the heading of its first column."""
        self._add_page("Start", start)
        for heading, rows in _TABLE.findall(start.read_text(encoding="utf-8")):
            links = _PAGE_LINK.findall(rows)
            if links:
                self._add_group_heading(heading)
            for title, link in links:
                self._add_page(title, start.parent / link)

    def _add_page(self, title: str, page: Path) -> None:
        self._pages[title] = page
        self.contents.addItem(title)

    def _add_group_heading(self, heading: str) -> None:
        item = QListWidgetItem(heading.upper(), self.contents)
        item.setFlags(Qt.ItemFlag.NoItemFlags)
        font = self.contents.font()
        font.setBold(True)
        item.setFont(font)
        item.setForeground(self.palette().placeholderText())
        item.setTextAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignBottom)
        item.setSizeHint(QSize(0, round(_GROUP_HEADING_LINES * self.fontMetrics().height())))

    def _follow_link(self, url: QUrl) -> None:
        if url.isRelative():
            self._go_to((self.page.parent / url.path()).resolve() if url.path() else self.page, url.fragment())
        else:
            QDesktopServices.openUrl(url)

    def _go_to(self, page: Path, anchor: str = "") -> None:
        if not page.is_file() or (page == self.page and not anchor):
            return
        self._visited.append((self.page, self.text.verticalScrollBar().value()))
        self._show_page(page)
        block = self.text.document().begin()
        while anchor and block.isValid():
            if block.blockFormat().headingLevel() and block.text().lower().replace(" ", "-") == anchor:
                top = self.text.document().documentLayout().blockBoundingRect(block).top()
                self.text.verticalScrollBar().setValue(round(top))
                return
            block = block.next()

    def _go_back(self) -> None:
        page, place = self._visited.pop()
        self._show_page(page)
        self.text.verticalScrollBar().setValue(place)

    def _find_next(self) -> None:
        if not self.text.find(self.search.text()):
            self.text.moveCursor(QTextCursor.MoveOperation.Start)
            self.text.find(self.search.text())

    def _show_page(self, page: Path) -> None:
        self.page = page
        self.text.setMarkdown(page.read_text(encoding="utf-8"))
        document = self.text.document()
        self._fit_images(document)
        cursor = QTextCursor(document)
        cursor.beginEditBlock()  # so that it is laid out once
        _space_out(document)
        cursor.endEditBlock()
        document.documentLayout().documentSize()  # lays it out now, so that it can be scrolled
        self.back.setEnabled(bool(self._visited))
        for title, listed_page in self._pages.items():
            if listed_page == page:
                self.contents.setCurrentItem(self.contents.findItems(title, Qt.MatchFlag.MatchExactly)[0])

    def _fit_images(self, document: QTextDocument) -> None:
        """Screenshots are wider than the page, and Qt would shrink them coarsely."""
        pixel_ratio = self.devicePixelRatioF()
        width_px = round(line_heights(self, _IMAGE_WIDTH_LINES) * pixel_ratio)
        for text_format in document.allFormats():
            if text_format.isImageFormat():
                name = text_format.toImageFormat().name()
                image = QImageReader(str(self.page.parent / name)).read()
                if image.width() > width_px:
                    image = image.scaledToWidth(width_px, Qt.TransformationMode.SmoothTransformation)
                image.setDevicePixelRatio(pixel_ratio)
                document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), image)


def _space_out(document: QTextDocument) -> None:
    for frame in document.rootFrame().childFrames():
        if isinstance(frame, QTextTable):
            table_format = frame.format()
            table_format.setCellPadding(_CELL_PADDING_PX)
            table_format.setBorderCollapse(True)
            table_format.setBottomMargin(_PARAGRAPH_GAP_PX)
            frame.setFormat(table_format)
    block = document.begin()
    while block.isValid():
        block_format = block.blockFormat()
        if block_format.headingLevel():
            block_format.setTopMargin(2 * _PARAGRAPH_GAP_PX)
            block_format.setBottomMargin(_PARAGRAPH_GAP_PX)
        if block_format.hasProperty(QTextFormat.Property.BlockCodeLanguage):
            block_format.setNonBreakableLines(False)
        QTextCursor(block).setBlockFormat(block_format)
        block = block.next()
