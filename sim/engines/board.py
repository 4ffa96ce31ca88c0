"""A programmed board, checked against the golden model as it goes."""

import weakref

from ...boards.host import Host
from ...model.golden import GoldenModel
from ...model.params import Params
from ...model.payload import Words, require_equal
from ..cores import golden_model


class BoardModel(GoldenModel):
    """Gives the board's results, or a ``CheckError`` if any bit of them is not the model's."""

    def __init__(self, params: Params, port: str) -> None:
        self._golden, self._host = golden_model(params), Host(params, port)
        weakref.finalize(self, self._host.close)
        super().__init__(params)

    def reset(self) -> None:
        self._host.reset()
        self._golden.reset()
        self._done = 0

    def _process(self, words: Words) -> Words:
        results = self._host.process(words)
        require_equal("the board", results, self._golden.process(words), first=self._done)
        self._done += len(results["last"])
        return results
