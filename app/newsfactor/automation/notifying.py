"""Sends messages to people through Apprise: Telegram, Slack, Discord, mail and whatever else it knows."""

import logging
from typing import Any

import orjson

from newsfactor.automation.courier import Outcome
from newsfactor.errors import InputError
from newsfactor.settings import NotificationConfig
from newsfactor.store.schedule_records import Message

_TITLE = "newsfactor"
# Some services count the title toward their limit, with the markup that joins it to the text.
_ROOM_FOR_THE_TITLE = len(_TITLE) + 24


class Notifier:
    """For one address. The address is a secret, so no message, error or log holds any part of it."""

    def __init__(self, notification: NotificationConfig) -> None:
        # Slow to import, and few commands need it.
        import apprise

        # They log addresses, and replies that may repeat them.
        for name in ("apprise", "urllib3"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        self.receiver, self.name = notification.receiver, notification.name
        service: Any = apprise.Apprise.instantiate(notification.url.get_secret_value())
        if service is None:
            raise InputError(
                f"the notification address for {self.name} is not one that Apprise can use; "
                "its documentation gives the form for each service"
            )
        service.overflow_mode = apprise.OverflowMode.TRUNCATE
        self._service, self._apprise = service, apprise.Apprise(service)

    def fits(self, markdown: str) -> bool:
        """In the service's own format, and in bytes, as some count."""
        from apprise import NotifyFormat
        from apprise.conversion import convert_between

        service = self._service
        text = convert_between(NotifyFormat.MARKDOWN, service.resolve_format(NotifyFormat.MARKDOWN), markdown)
        too_many_lines = 0 < service.body_max_line_count < len(text.splitlines())
        return len(text.encode()) + _ROOM_FOR_THE_TITLE <= service.body_maxlen and not too_many_lines

    def send(self, message: Message) -> Outcome:
        text = orjson.loads(message.body)["data"]["markdown"]
        sent = self._apprise.notify(text, _TITLE, body_format="markdown")
        return Outcome() if sent else Outcome("the service could not be reached, or refused the message")
