"""Orders as they arrive. Other threads put them here, and the urgent ones overtake the rest."""

import contextlib
import queue

from ...procedures.engine.inputs.control import Control
from .messages import Order

SWITCHED_OFF = "All sources off has closed this panel."


class Inbox:
    def __init__(self) -> None:
        self.control = Control()
        self._orders: queue.SimpleQueue[Order] = queue.SimpleQueue()
        self.received = 0
        self.void_up_to = 0
        """What was ordered before "all sources off" is never carried out."""
        self.last_standby = 0
        """The number of the latest order that calls off a ramp or a confirmation."""
        self.answer: tuple[int, bool] = (0, False)
        self.switchings_off = 0
        self.sources: frozenset[str] = frozenset()

    def put(self, order: Order) -> None:
        self.received = order.number
        if order.verb == "off":
            self.switch_off()
        elif order.verb == "answer":
            self.answer = order.arguments
        elif order.verb in ("standby", "close all") or (
            order.verb == "close" and order.name in self.sources
        ):
            self.last_standby = order.number
        self._orders.put(order)

    def take(self) -> Order | None:
        with contextlib.suppress(queue.Empty):
            return self._orders.get_nowait()
        return None

    def switch_off(self) -> None:
        self.void_up_to = self.received
        self.control.pause(SWITCHED_OFF, orderly=False)
        self.switchings_off += 1
