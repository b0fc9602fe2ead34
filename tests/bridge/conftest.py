from tests.support.jack import jack
from tests.support.live import live

__all__ = ["jack", "live"]
