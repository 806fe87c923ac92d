"""The records that the browser knows, by folder. Their details are read as they come into view."""

import os
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import (
    QEvent,
    QItemSelectionModel,
    QModelIndex,
    QPoint,
    QSignalBlocker,
    QSortFilterProxyModel,
    Qt,
    QTimer,
    Signal,
)
from PySide6.QtGui import QStandardItem, QStandardItemModel
from PySide6.QtWidgets import QHeaderView, QTreeView

from workbench.formats.synthetic import SYNTHETIC_PREFIX
from workbench.model.names import unique_name
from workbench.model.record import Record
from workbench.report.wording import name_text
from workbench.ui.docks.record_details import Details, details_cells, details_tooltip, read_details
from workbench.ui.settings import Settings
from workbench.ui.widgets.basic import plain_tooltip
from workbench.ui.worker import Worker


class _Column(NamedTuple):
    title: str
    widest_text: str
    tooltip: str


# They follow the column of names.
_DETAIL_COLUMNS = (
    _Column("Time", "00:00", "Length"),
    _Column("Hz", "1000", "Sampling rate of the first lead"),
    _Column("Ch", "12", "Number of leads"),
)
_COLUMN_COUNT = 1 + len(_DETAIL_COLUMNS)
_NARROWEST_COLUMN_PIXELS = 20
_COLUMN_PADDING_PIXELS = 9
_ALIGN_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter

_ONLY_THIS_ROW = QItemSelectionModel.SelectionFlag.ClearAndSelect | QItemSelectionModel.SelectionFlag.Rows
_PATH_ROLE = Qt.ItemDataRole.UserRole
_FILTER_ROLE = Qt.ItemDataRole.UserRole + 1
_SORT_ROLE = Qt.ItemDataRole.UserRole + 2
# Qt sorts by text, so numbers are padded to this length for 9 to come before 10.
_SORTED_DIGITS = 20
# Details are read once scrolling has paused for this long.
_DETAILS_DELAY_MS = 30


class RecordList(QTreeView):
    chosen = Signal(str)

    def __init__(self, settings: Settings) -> None:
        super().__init__(uniformRowHeights=True, indentation=8, allColumnsShowFocus=True)
        self.setToolTip("Click a record to open it. Files and folders can be dropped on the window.")
        self.setEditTriggers(QTreeView.EditTrigger.NoEditTriggers)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setSelectionMode(QTreeView.SelectionMode.ExtendedSelection)
        self._settings = settings
        self._items: dict[str, QStandardItem] = {}
        self._headings: dict[str, QStandardItem] = {}
        self._described_paths: set[str] = set()
        # While the list moves its own current row, nothing is opened.
        self._is_moving_current_row = False

        self._model = QStandardItemModel(0, _COLUMN_COUNT, self)
        self._model.setSortRole(_SORT_ROLE)
        self._filtered = QSortFilterProxyModel(self, recursiveFilteringEnabled=True, filterRole=_FILTER_ROLE)
        self._filtered.setFilterCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self._filtered.setSourceModel(self._model)
        self.setModel(self._filtered)
        self._detail_widths: list[int] = []
        self._set_up_columns()

        self._details_reader = Worker("details", self, on_part=lambda found: self._describe(*found))
        self._details_timer = QTimer(self, singleShot=True, interval=_DETAILS_DELAY_MS)
        self._details_timer.timeout.connect(self._describe_visible)
        self.verticalScrollBar().valueChanged.connect(lambda: self._details_timer.start())
        self.clicked.connect(self._choose)

    def _set_up_columns(self) -> None:
        self._model.setHorizontalHeaderLabels(["Record", *(column.title for column in _DETAIL_COLUMNS)])
        header = self.header()
        header.setStretchLastSection(False)
        header.setMinimumSectionSize(_NARROWEST_COLUMN_PIXELS)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for number, column in enumerate(_DETAIL_COLUMNS, start=1):
            self._model.horizontalHeaderItem(number).setTextAlignment(_ALIGN_RIGHT)
            self._model.horizontalHeaderItem(number).setToolTip(column.tooltip)
            text_pixels = max(map(self.fontMetrics().horizontalAdvance, (column.title, column.widest_text)))
            header.resizeSection(number, text_pixels + _COLUMN_PADDING_PIXELS)
            self._detail_widths.append(header.sectionSize(number))

    # Adding and removing

    @property
    def paths(self) -> list[str]:
        return list(self._items)

    def add(self, paths: Sequence[str], title: str = "", root: str = "") -> None:
        """List records that come in natural order, under ``title`` or else their folder's name.

        They are of one folder, unless ``root`` is given. Then they lie anywhere below it, and are named from there.
        """
        new_paths = [path for path in paths if path not in self._items]
        if not new_paths:
            return
        heading = self._heading_of(root or _folder_of(new_paths[0]), title)
        title = heading.text()
        for path in new_paths:
            name = _listed_name(path, root)
            item = QStandardItem(name)
            item.setData(path, _PATH_ROLE)
            item.setData(f"{title}/{name}", _FILTER_ROLE)
            self._items[path] = item
        was_empty = not heading.hasChildren()
        heading.appendRows([self._items[path] for path in new_paths])
        continues_a_scan = bool(root) and len(new_paths) == len(paths)
        if not (was_empty or continues_a_scan):
            self._sort(heading)
        self._unfold(heading)

    def remove(self, paths: Sequence[str]) -> None:
        self._details_reader.cancel()
        self._is_moving_current_row = True
        for path in paths:
            item = self._items.pop(path)
            self._described_paths.discard(path)
            item.parent().removeRow(item.row())
        for folder, heading in list(self._headings.items()):
            if not heading.hasChildren():
                del self._headings[folder]
                self._model.removeRow(heading.row())
        self._is_moving_current_row = False

    def _heading_of(self, folder: str, title: str) -> QStandardItem:
        if folder not in self._headings:
            heading = QStandardItem(title or Path(folder).name or folder)
            heading.setToolTip(plain_tooltip(folder))
            heading.setColumnCount(_COLUMN_COUNT)
            heading.setSelectable(False)
            font = self.font()
            font.setBold(True)
            heading.setFont(font)
            self._headings[folder] = heading
            self._model.appendRow(heading)
        return self._headings[folder]

    def _sort(self, heading: QStandardItem) -> None:
        with QSignalBlocker(self._model):
            for item in map(heading.child, range(heading.rowCount())):
                padded = re.sub(r"[0-9]+", lambda digits: digits[0].zfill(_SORTED_DIGITS), item.text().casefold())
                item.setData(padded, _SORT_ROLE)
        heading.sortChildren(0)

    def _unfold(self, heading: QStandardItem) -> None:
        index = self._filtered.mapFromSource(heading.index())
        if index.isValid():
            self.setFirstColumnSpanned(index.row(), QModelIndex(), True)
            self.expand(index)

    # Filtering and choosing

    def set_filter(self, text: str) -> None:
        self._filtered.setFilterFixedString(text.strip())
        for heading in self._headings.values():
            self._unfold(heading)

    def index_of(self, path: str) -> QModelIndex:
        """Invalid if the record is unknown or filtered out."""
        return self._filtered.mapFromSource(self._items[path].index()) if path in self._items else QModelIndex()

    def mark_open(self, record: Record) -> None:
        self.add([record.path])
        self._describe(record.path, record)
        self._details_timer.start()
        self._is_moving_current_row = True
        if self.currentIndex().siblingAtColumn(0) != self.index_of(record.path):
            # setCurrentIndex would add to the selection while Ctrl or Shift is down, as it is for a shortcut.
            self.selectionModel().setCurrentIndex(self.index_of(record.path), _ONLY_THIS_ROW)
        self._is_moving_current_row = False

    def choose_first(self) -> None:
        first_heading = self._filtered.index(0, 0)
        self._choose(self._filtered.index(0, 0, first_heading))

    def currentChanged(self, current: QModelIndex, previous: QModelIndex) -> None:  # type: ignore[override]
        super().currentChanged(current, previous)
        # Filtering moves the current row too, and must not open anything.
        if self.hasFocus() and previous.isValid() and not self._is_moving_current_row:
            self._choose(current)

    def _choose(self, index: QModelIndex) -> None:
        if path := index.siblingAtColumn(0).data(_PATH_ROLE):
            self.chosen.emit(path)

    # Batches

    def batch_scopes(self) -> dict[str, list[str]]:
        """Sets of records that a batch may be meant for, by title, the likeliest first."""
        shown = self._shown_paths_by_heading()
        recorded = {title: paths for title, paths in shown.items() if not paths[0].startswith(SYNTHETIC_PREFIX)}
        by_heading = recorded or shown
        selected = [path for index in self.selectionModel().selectedRows() if (path := index.data(_PATH_ROLE))]
        scopes = []
        if len(selected) > 1:
            scopes.append(("Selected", selected))
        if len(by_heading) > 1:
            scopes.append(("All listed", [path for paths in by_heading.values() for path in paths]))
        scopes += by_heading.items()
        return {f"{title} ({len(paths)})": paths for title, paths in scopes}

    def _shown_paths_by_heading(self) -> dict[str, list[str]]:
        model = self._filtered
        by_heading: dict[str, list[str]] = {}
        for number in range(model.rowCount()):
            heading = model.index(number, 0)
            paths = [model.index(row, 0, heading).data(_PATH_ROLE) for row in range(model.rowCount(heading))]
            by_heading[unique_name(heading.data(), by_heading)] = paths
        return by_heading

    # Details

    def read_details_again(self) -> None:
        self._details_reader.cancel()
        self._described_paths.clear()
        self._describe_visible()

    def viewportEvent(self, event: QEvent) -> bool:
        has_undescribed = event.type() == QEvent.Type.Paint and len(self._described_paths) < len(self._items)
        if has_undescribed or event.type() == QEvent.Type.Resize:
            self._details_timer.start()
        return super().viewportEvent(event)

    def _describe_visible(self) -> None:
        options_by_path = {}
        names = []
        index = self.indexAt(QPoint(self.columnWidth(0) - 1, 1))
        while index.isValid() and self.visualRect(index).top() < self.viewport().height():
            path = index.data(_PATH_ROLE)
            if path:
                names.append(index.data())
            if path and path not in self._described_paths:
                options_by_path[path] = self._settings.import_options(path)
            index = self.indexBelow(index)
        self._make_room_for(names)
        if options_by_path:
            self._details_reader.submit(partial(read_details, options_by_path))

    def _make_room_for(self, names: Sequence[str]) -> None:
        """A record's name matters most, so the details give way to it from the right. The tooltip has them all."""
        metrics = self.fontMetrics()
        name_pixels = max(map(metrics.horizontalAdvance, names), default=0)
        spare_pixels = self.viewport().width() - name_pixels - 2 * self.indentation() - _COLUMN_PADDING_PIXELS
        for number, pixels in enumerate(self._detail_widths, start=1):
            spare_pixels -= pixels
            self.setColumnHidden(number, spare_pixels < 0)

    def _describe(self, path: str, details: Details) -> None:
        item = self._items[path]
        self._described_paths.add(path)
        if isinstance(details, Record) and details.synthetic:
            item.setText(_synthetic_name(details))
        tooltip = plain_tooltip(details_tooltip(path, details))
        item.setToolTip(tooltip)
        for column, text in enumerate(details_cells(details), start=1):
            cell = QStandardItem(text)
            cell.setTextAlignment(_ALIGN_RIGHT)
            cell.setToolTip(tooltip)
            item.parent().setChild(item.row(), column, cell)


def _synthetic_name(record: Record) -> str:
    """Its settings tell it from others of its model."""
    settings = record.path.removeprefix(SYNTHETIC_PREFIX).partition(":")[2]
    in_words = [
        f"{name_text(name)} {value}" for name, _, value in (each.partition("=") for each in settings.split(","))
    ]
    return f"{record.name}: {', '.join(in_words)}" if settings else record.name


def _folder_of(path: str) -> str:
    return "Synthetic" if path.startswith(SYNTHETIC_PREFIX) else str(Path(path).parent)


def _listed_name(path: str, root: str) -> str:
    # It works on the text, since a Path for each of thousands of records would be slow.
    if root:
        return path[len(root) :].lstrip(os.sep)
    return path.rpartition(os.sep)[2].removeprefix(SYNTHETIC_PREFIX)
