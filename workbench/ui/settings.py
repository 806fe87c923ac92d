"""What the window remembers between runs."""

from PySide6.QtCore import QByteArray, QSettings

from workbench.engine.folders import user_folder

_RECENT_KEPT = 12


class Settings:
    """An INI file in the user's data folder. A missing or damaged value reads as its default."""

    def __init__(self) -> None:
        self._stored = QSettings(str(user_folder() / "settings.ini"), QSettings.Format.IniFormat)

    def text(self, name: str, default: str = "") -> str:
        value = self._stored.value(name)
        return value if isinstance(value, str) else default

    def blob(self, name: str) -> QByteArray:
        value = self._stored.value(name)
        return value if isinstance(value, QByteArray) else QByteArray()

    def store(self, name: str, value: str | list[str] | QByteArray) -> None:
        self._stored.setValue(name, value)
        self._stored.sync()

    @property
    def recent(self) -> list[str]:
        value = self._stored.value("recent")
        return [path for path in (value if isinstance(value, list) else [value]) if isinstance(path, str) and path]

    def add_recent(self, path: str) -> None:
        self.store("recent", list(dict.fromkeys([path, *self.recent]))[:_RECENT_KEPT])
