from kalsync.explore.cost import estimate_size
from kalsync.explore.widths import with_formats
from kalsync.model import EkfParams, Q


def test_a_table_that_leaves_block_ram_costs_more_than_its_bit_saved():
    params = EkfParams(modulation="qpsk")
    in_ram, in_logic = (
        estimate_size(with_formats(params, {"phasor": Q(1, 7), "rotation": Q(0, bits)}))
        for bits in (7, 6)
    )
    assert in_logic > in_ram
