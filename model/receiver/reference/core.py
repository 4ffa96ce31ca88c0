"""The float model's chain."""

import dataclasses

import numpy as np

from ...arrays import Complexes
from ...results import Reception
from ..dc_blocker import DcBlockerParams
from ..destaggerer import dated_by_i
from ..params import ReceiverParams
from .dc_blocker import DcBlockerReference
from .sync_word import SyncWordReference
from .synchronizer import SynchronizerReference


class ReceiverReference:
    """A ``Receiver``."""

    def __init__(self, params: ReceiverParams) -> None:
        # The limits of its loops are those of the default formats, whichever are being measured.
        if params.formats != (formats := params.default_formats(params.modulation)):
            params = dataclasses.replace(params, formats=formats)
        first, word = params.stages[0], params.sync_word_stage
        self._params, self._synchronizer = params, SynchronizerReference(params.synchronizer)
        self._dc_blocker = DcBlockerReference(first) if isinstance(first, DcBlockerParams) else None
        self._sync_word = SyncWordReference(word) if word else None

    def process(self, samples: Complexes, known: Complexes, last: bool) -> Reception:
        self._params.known_bits(known)  # refuses any
        samples = np.array(samples, np.complex128)
        if self._dc_blocker:
            samples = self._dc_blocker.process(samples)
        result = self._synchronizer.process(samples, last)
        if self._params.is_staggered:
            result = dated_by_i(result, self._params.samples_per_symbol)
        return self._sync_word.process(result) if self._sync_word else result
