"""The main window: it puts the models, controllers, panels and menus together."""

from PySide6.QtCore import QEvent, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent, QPaintEvent
from PySide6.QtWidgets import QDialog, QMainWindow, QMessageBox

from workbench.engine.opening import open_record
from workbench.storage.examples import Example, examples
from workbench.ui.controllers import Controllers
from workbench.ui.docks.records import RecordsPanel
from workbench.ui.focus import order_focus, pass_key_to_plots
from workbench.ui.layout import WindowLayout
from workbench.ui.menus.actions import WindowParts
from workbench.ui.menus.menu_bar import build_menus
from workbench.ui.settings import Settings
from workbench.ui.state import State
from workbench.ui.state.arrangement import SIGNALS
from workbench.ui.state.opened_record import prepare_record
from workbench.ui.theme import apply_theme, icon, load_theme
from workbench.ui.widgets.basic import Caption, as_sentence, label
from workbench.ui.worker import Worker

# How long a message stays in the status bar.
_MESSAGE_MS = 8000


class Window(QMainWindow):
    def __init__(self, path: str | None = None) -> None:
        """Open on ``path``, or else on the first example."""
        super().__init__()
        self._first_path = path
        self._has_been_painted = False
        self._ordered_plugin_ids: list[str] = []
        self.setAcceptDrops(True)
        self.setWindowIcon(icon("app"))
        settings = Settings()
        theme = load_theme(settings.text("theme"))
        apply_theme(theme, self)

        # The models always hold a record, so the demo stands in for one that is on its way.
        demo = examples()[0]
        self.state = State(prepare_record(open_record(demo.record)), theme, self)
        self.controllers = Controllers(self.state, settings, self)
        self.read_out = Caption()
        self.statusBar().addWidget(self.read_out, stretch=1)
        self.preparation = label(role="muted")
        self.preparation.setContentsMargins(0, 0, self.fontMetrics().height() // 2, 0)
        self.statusBar().addPermanentWidget(self.preparation)
        self.statusBar().setSizeGripEnabled(False)
        self.panels = WindowLayout(self, self.state, self.controllers)
        self._time_view = self.panels.time_view
        self._records = self.panels.dock_area.find(RecordsPanel)
        build_menus(WindowParts(self, self.state, self.controllers, self.panels))

        self._connect_messages()
        self.controllers.layer_files.records_dropped.connect(self._records.open)
        self.state.tools.changed.connect(self._time_view.leads.setFocus)
        self.state.record.changed.connect(self._show_title)
        self.state.pipeline.steps_changed.connect(self._order_focus_if_cards_changed)
        self.state.pipeline.plugins_changed.connect(self._order_focus)
        self._show_title()
        if path is None:
            self.controllers.opener.set_up_example(demo, undoable=False)
        else:
            self._hide_plots_until_opened()
        self._time_view.leads.setFocus()

    # Starting

    def _hide_plots_until_opened(self) -> None:
        """Keep the demo from being mistaken for the record that was asked for."""
        self.panels.centre.hide()
        for answered in (
            self.state.record.changed,
            self.controllers.opener.failed,
            self.controllers.sessions.failed,
            self._records.nothing_opened,
        ):
            answered.connect(self._reveal_plots)

    def _reveal_plots(self) -> None:
        if self.panels.centre.isHidden():
            self.panels.centre.show()
            self._time_view.leads.setFocus()

    def paintEvent(self, event: QPaintEvent) -> None:
        # Imports in other threads would slow the first picture down, so they wait for it.
        if not self._has_been_painted:
            self._has_been_painted = True
            QTimer.singleShot(0, self, self._start_background_work)
        super().paintEvent(event)

    def _start_background_work(self) -> None:
        self.controllers.opener.read_the_rest()
        if self._first_path:
            self._records.open([self._first_path])
        else:
            self._records.list_as_last_time()
        self.controllers.plugins.load()

    # Messages

    def _connect_messages(self) -> None:
        """Show what the models and controllers have to say: in the status bar, or above the plots."""
        self.state.status.posted.connect(self._show_status)
        self.controllers.plugins.compiling.connect(self._show_preparation)
        self.state.record.changed.connect(lambda: self.read_out.setText(""))
        self._time_view.read_out.connect(self.read_out.setText)
        self.panels.tab_area.read_out.connect(self.read_out.setText)
        self.state.edits.saver.failed.connect(self._show_saving_failure)
        self.controllers.opener.example_opened.connect(self._introduce_example)
        self.controllers.opener.failed.connect(self._show_error_of_hidden_records)
        self.controllers.sessions.failed.connect(self._time_view.notice.show_error)
        self.controllers.sessions.remarked.connect(self._time_view.remark.show_text)
        self.controllers.sharing.error_changed.connect(self._time_view.notice.show_error)
        self.controllers.sharing.export_remarked.connect(self._time_view.remark.show_text)
        self.controllers.layer_files.remarked.connect(self._time_view.remark.show_text)

    def _show_status(self, message: str) -> None:
        self.statusBar().showMessage(message, _MESSAGE_MS)

    def _show_preparation(self, done: float) -> None:
        self.preparation.setText(f"Preparing the algorithms, once: {100 * done:.0f} %" if done < 1 else "")

    def _show_error_of_hidden_records(self, error: Exception) -> None:
        if not self._records.isVisible():
            self._time_view.notice.show_error(error)

    def _show_title(self) -> None:
        record = self.state.record.current
        name = f"{record.name} (synthetic)" if record.synthetic else record.name
        self.setWindowTitle(f"{name} – ECG Workbench")

    def _introduce_example(self, example: Example) -> None:
        self.state.arrangement.choose(SIGNALS)
        self._time_view.show_hint(example.description)
        self.panels.tab_area.turn_to_part_when_ready(example.page)

    def _show_saving_failure(self, error: Exception | None) -> None:
        advice = "They are kept in this window and tried again; File ▸ Save session writes them elsewhere."
        self._time_view.unsaved.show_text(f"{as_sentence(str(error))} {advice}" if error else "")

    def changeEvent(self, event: QEvent) -> None:
        user_came_back = event.type() == QEvent.Type.ActivationChange and self.isActiveWindow()
        if user_came_back and self.state.record.opened.has_changed_on_disk():
            message = "This record has changed on the disk. Click it in the list to read it again."
            self._time_view.remark.show_text(message)
        super().changeEvent(event)

    def _order_focus_if_cards_changed(self) -> None:
        """It takes a third of a frame, which a slider's move cannot spare."""
        if self._ordered_plugin_ids != [step.plugin for step in self.state.pipeline.steps]:
            self._order_focus()

    def _order_focus(self) -> None:
        self._ordered_plugin_ids = [step.plugin for step in self.state.pipeline.steps]
        order_focus(self.panels)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Only a key that the widget in focus has no use for comes here."""
        if not pass_key_to_plots(self.panels, event):
            super().keyPressEvent(event)

    # Dropped files

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]
        self.controllers.layer_files.take_dropped(paths)

    # Closing

    def closeEvent(self, event: QCloseEvent) -> None:
        # A dialog with work under way asks before it closes.
        if not all(dialog.close() for dialog in self.findChildren(QDialog) if hasattr(dialog, "may_close")):
            event.ignore()
            return
        saver = self.state.edits.saver
        if not saver.flush() and not self._ask_about_unsaved_edits():
            event.ignore()
            return
        saver.close()
        self.panels.save()
        self._records.remember_list()
        for dialog in self.findChildren(QDialog):
            dialog.close()
        for worker in self.findChildren(Worker):
            worker.close()

    def _ask_about_unsaved_edits(self) -> bool:
        """Offer to save a session, and tell whether the window may close."""
        buttons = QMessageBox.StandardButton
        question = "Some edits could not be saved. Save this record's in a session file before closing?"
        answer = QMessageBox.warning(
            self, "Unsaved edits", question, buttons.Save | buttons.Discard | buttons.Cancel, buttons.Save
        )
        if answer == buttons.Save:
            return self.controllers.sessions.ask_to_save()
        return answer == buttons.Discard
