"""`sogrand_model.fixed.decode_word` on 32 words at once, one in each vector element.

A bit is known by its *label*: its place when the word's bits are listed by ascending column of H.
Its *key*, the magnitude above the label, then sorts the bits as the hardware does.
"""

import numpy as np

from sogrand_model.component import ALPHA_BITS
from sogrand_model.log_domain import LOG2_E

from .fixed_tables import LABEL_BITS, LABELS, MAP_BITS, MOST_COMPARED, STEP_BITS, Layer, Work
from .jit import inner
from .lookups import Rows, look_up, pick
from .simd import ELEMENTS, Vector, convert, load, maximum, minimum, select, spread, store


@inner
def receive(layer: Layer, checks: Rows, channel: Rows, apriori: Rows, w: Work) -> Vector:
    """Sort. Returns the hard decision's syndrome, and its parity as a mask."""
    syndrome = parity = spread(channel, 0)
    for i in range(len(checks)):
        q = load(channel, checks[i]) + load(apriori, checks[i])
        sign = q < 0
        syndrome ^= sign & layer.columns[i]
        parity ^= sign
        key = (q ^ sign) << LABEL_BITS | i
        store(w.sign, i, sign)
        store(w.key, i, key)
        store(w.found_key, layer.key_rows[i], key)
    key, limits = spread(channel, -1), np.iinfo(channel.dtype)
    for rank in range(layer.ranks):
        # Shifted so that the keys already ranked wrap round to the top.
        shift, least = (key ^ -1) + limits.min, spread(channel, limits.max)
        for i in range(len(checks)):
            least = minimum(least, load(w.key, i) + shift)
        key = least - shift
        store(w.ranked, rank, key)
        store(w.column, rank, look_up(layer.column_table, key & LABELS - 1, w.scratch))
    return syndrome, parity


@inner
def _half_steps(key: Vector) -> Vector:
    """What it costs to flip this bit: 2m + 1."""
    return key >> LABEL_BITS - 1 | 1


@inner
def _rank_one(layer: Layer, step: int, odd: Vector) -> Vector:
    """Whether an even code's prefix takes rank 1, as a mask."""
    return (odd ^ -(layer.masks[step] & 1)) & -np.int64(layer.even)


@inner
def _look_up(layer: Layer, syndrome: Vector, odd: Vector, w: Work) -> None:
    """For every step: its base's cost, the syndrome that is left, and the last flips' keys."""
    store(w.base_cost, 0, 0)
    store(w.base_syndrome, 0, syndrome)
    for step in range(len(layer.masks)):
        if step:  # a base is an earlier one, and one more rank
            parent, top = layer.parents[step], layer.tops[step] - 1
            store(w.base_cost, step, load(w.base_cost, parent) + _half_steps(load(w.ranked, top)))
            store(w.base_syndrome, step, load(w.base_syndrome, parent) ^ load(w.column, top))
        rank_one = _rank_one(layer, step, odd) & load(w.column, 0)
        wanted = load(w.base_syndrome, step) ^ rank_one
        store(w.wanted, step, wanted)
        if layer.flips == 2:
            ends = look_up(layer.end_table, wanted, w.scratch)
            low, high = ends & LABELS - 1, ends >> LABEL_BITS & LABELS - 1
            none = low == high
            first = pick(w.found_key, layer.key_count, low, w.scratch) | none
            store(w.second, step, pick(w.found_key, layer.key_count, high, w.scratch) | none)
        elif layer.by_column:
            first = pick(w.found_key, layer.key_count, wanted, w.scratch)
        elif len(layer.columns) > MOST_COMPARED:
            label = look_up(layer.end_table, wanted, w.scratch)
            first = pick(w.found_key, layer.key_count, label, w.scratch)
        else:
            first = spread(w.key, -1)
            for i in range(len(layer.columns)):
                first = select(wanted == layer.columns[i], load(w.key, i), first)
        store(w.first, step, first)


@inner
def search(layer: Layer, syndrome: Vector, odd: Vector, w: Work) -> None:
    """Fill the list, and for true sums a place more, with the likeliest word that falls off it.

    An entry is a cost above a step's number, so sorting numbers breaks ties as time does.
    """
    _look_up(layer, syndrome, odd, w)
    for place in range(layer.list_size + 1):
        store(w.entry, place, layer.max_cost << STEP_BITS)
    weakest, two = load(w.ranked, 0), layer.flips == 2
    for step in range(len(layer.masks)):
        rank_one, top = _rank_one(layer, step, odd), layer.tops[step]
        first = load(w.first, step)
        second = load(w.second, step) if two else first
        prefix = load(w.base_cost, step) + (rank_one & _half_steps(weakest))
        total = prefix + _half_steps(first) + (_half_steps(second) & -np.int64(two))
        # Where no last flips have the syndrome, the key is -1, which ranks above nothing.
        highest = load(w.ranked, top - 1) if top else select(rank_one, weakest, -1)
        cost = select(highest < minimum(first, second), total >> 1, layer.max_cost)
        if top <= 1:  # the patterns of fewer flips
            has_one, met = rank_one | -top, load(w.wanted, step) == 0
            if two or layer.even:
                undone = has_one & (minimum(first, second) == weakest)
                cost = select(undone, total - _half_steps(weakest) * 2 >> 1, cost)
            if two or not (layer.even or top):
                cost = select(met, prefix >> 1, cost)
        entry = convert(w.entry, minimum(cost, layer.max_cost)) << STEP_BITS | step
        for place in range(layer.list_size + layer.true_sums):
            held = load(w.entry, place)
            store(w.entry, place, minimum(entry, held))
            entry = maximum(entry, held)
    _read_list(layer, odd, w)


@inner
def _read_list(layer: Layer, odd: Vector, w: Work) -> None:
    """Give each place its word's cost, and its map of flips. A last flip undoes the prefix's."""
    steps, map_rows = len(layer.masks), (len(layer.columns) + MAP_BITS - 1) // MAP_BITS
    for place in range(layer.list_size + 1):
        store(w.cost, place, convert(w.cost, load(w.entry, place) >> STEP_BITS))
    for row in range(map_rows):
        for rank in range(layer.ranks):
            store(w.rank_maps, row * layer.ranks + rank, _map_bit(load(w.ranked, rank), row, w))
    for place in range(layer.list_size):
        step = convert(w.cost, load(w.entry, place) & (1 << STEP_BITS) - 1)
        prefix = look_up(layer.mask_table, step, w.scratch) ^ odd & np.int64(layer.even)
        first = pick(w.first, steps, step, w.scratch)
        second = pick(w.second, steps, step, w.scratch) if layer.flips == 2 else first
        for row in range(map_rows):
            bits = _map_bit(first, row, w)
            if layer.flips == 2:
                bits ^= _map_bit(second, row, w)
            for rank in range(layer.ranks):
                with_rank = bits ^ load(w.rank_maps, row * layer.ranks + rank)
                bits = select(prefix & 1 << rank == 0, bits, with_rank)
            store(w.maps, row * len(w.cost) + place, bits)


@inner
def _map_bit(key: Vector, row: int, w: Work) -> Vector:
    """This bit's part in a row of a map. A key of -1 has none."""
    here = key & (LABELS - MAP_BITS | np.iinfo(w.cost.dtype).min) == row * MAP_BITS
    return select(here, spread(w.cost, 1) << (key & MAP_BITS - 1), 0)


@inner
def flips(place: int, i: int, w: Work) -> Vector:
    """Whether the word at this place flips bit i."""
    bit = 1 << i % MAP_BITS
    return load(w.maps, i // MAP_BITS * len(w.cost) + place) & bit == bit


@inner
def _log_add(layer: Layer, a: Vector, b: Vector) -> Vector:
    least = minimum(a, b)
    return least - (maximum(least - maximum(a, b) + layer.knee, 0) >> 2)


@inner
def _weight(layer: Layer, half_steps: Vector, octaves: int, w: Work) -> Vector:
    shift = layer.octave_shift
    octave = convert(w.sums, half_steps) * LOG2_E + (1 << shift - 1) >> shift
    return spread(w.sums, 1 << octaves) >> minimum(octave, 31)


@inner
def _level(total: Vector, w: Work) -> Vector:
    """The exponent of a float, and the bit after its leading one."""
    store(w.sums, 0, total)
    for element in range(ELEMENTS):
        w.sums[1, element] = np.float64(w.sums[0, element]).view(np.int64) >> 51
    return convert(w.cost, maximum(load(w.sums, 1) - 2 * 1022, 0))


@inner
def missed_cost(layer: Layer, w: Work) -> Vector:
    if not layer.true_sums:
        guess = _half_steps(load(w.ranked, layer.ranks - 1)) * (layer.flips + 1) >> 1
        return minimum(guess + layer.offset, layer.max_cost)
    tail = searched = spread(w.sums, 0)
    for i in range(len(layer.columns)):
        tail += _weight(layer, _half_steps(load(w.key, i)), layer.tail_octaves, w)
    for rank in range(layer.depth):
        tail -= _weight(layer, _half_steps(load(w.ranked, rank)), layer.tail_octaves, w)
    for step in range(len(layer.masks)):
        searched += _weight(layer, load(w.base_cost, step), layer.base_octaves, w)
    cost = look_up(layer.tail_costs, _level(tail, w), w.scratch)
    cost += look_up(layer.base_costs, _level(searched, w), w.scratch)
    unsearched = cost + layer.offset
    return _log_add(layer, unsearched, load(w.cost, layer.list_size) - layer.dropped_credit)


@inner
def _largest_terms(layer: Layer, i: int, w: Work) -> tuple[Vector, Vector]:
    """The costs of the likeliest words that keep and that flip bit i."""
    keep = flip = spread(w.cost, layer.max_cost)
    for place in range(layer.list_size - 1, -1, -1):
        flipped, cost = flips(place, i, w), load(w.cost, place)
        keep, flip = select(flipped, keep, cost), select(flipped, cost, flip)
    return keep, flip


@inner
def _prepare_pairs(layer: Layer, w: Work) -> None:
    """A word that is absent gets a cost so high that no sum notices it."""
    for place in range(layer.list_size + 1):
        cost = load(w.cost, place)
        listed = (cost < layer.max_cost) & -np.int64(place < layer.list_size)
        store(w.term, place, select(listed, cost, layer.absent))
    for pair in range((layer.list_size + 1) // 2):
        store(w.pair, pair, _log_add(layer, load(w.term, 2 * pair), load(w.term, 2 * pair + 1)))


@inner
def _pair_sums(layer: Layer, pair: int, i: int, w: Work) -> tuple[Vector, Vector]:
    a, b = flips(2 * pair, i, w), flips(2 * pair + 1, i, w)
    first, second, both = load(w.term, 2 * pair), load(w.term, 2 * pair + 1), load(w.pair, pair)
    agreeing, other = select(a ^ b, first, both), select(a ^ b, second, layer.absent)
    return select(a, other, agreeing), select(a, agreeing, other)


@inner
def _true_sums(layer: Layer, i: int, w: Work) -> tuple[Vector, Vector]:
    """The model's `tree_sum`. Each pair's sums join those before it as a binary count carries."""
    pairs, depth = (layer.list_size + 1) // 2, 0
    keep, flip = _pair_sums(layer, 0, i, w)
    for pair in range(1, pairs):
        store(w.stack, 2 * depth, keep)
        store(w.stack, 2 * depth + 1, flip)
        keep, flip = _pair_sums(layer, pair, i, w)
        depth, count = depth + 1, pair
        while depth and (count & 1 or pair == pairs - 1):
            depth, count = depth - 1, count >> 1
            keep = _log_add(layer, load(w.stack, 2 * depth), keep)
            flip = _log_add(layer, load(w.stack, 2 * depth + 1), flip)
    return minimum(keep, layer.max_cost), minimum(flip, layer.max_cost)


@inner
def emit(layer: Layer, checks: Rows, alpha: Vector, app: Rows, apriori: Rows, w: Work) -> None:
    missed = missed_cost(layer, w)
    store(w.missed, 0, missed)
    if layer.true_sums:
        _prepare_pairs(layer, w)
    for i in range(len(checks)):
        m = load(w.key, i) >> LABEL_BITS
        if layer.true_sums:
            keep, flip = _true_sums(layer, i, w)
            e = _log_add(layer, flip - m - 1, missed) - _log_add(layer, keep, missed)
        else:
            keep, flip = _largest_terms(layer, i, w)
            e = minimum(flip - m, missed) - minimum(keep, missed)
        _write(layer, checks[i], m, e, load(w.sign, i), alpha, app, apriori)


@inner
def emit_parity(
    layer: Layer, checks: Rows, odd: Vector, alpha: Vector, app: Rows, apriori: Rows, w: Work
) -> None:
    """The model's `parity.extrinsic`."""
    first, second = load(w.ranked, 0), load(w.ranked, 1)
    for i in range(len(checks)):
        key = load(w.key, i)
        e = select(key == first, second, first) >> LABEL_BITS ^ odd
        _write(layer, checks[i], key >> LABEL_BITS, e, load(w.sign, i), alpha, app, apriori)
    store(w.wanted, 0, odd)


@inner
def _write(
    layer: Layer,
    position: int,
    m: Vector,
    e: Vector,
    sign: Vector,
    alpha: Vector,
    app: Rows,
    apriori: Rows,
) -> None:
    store(app, position, maximum(minimum(m + e, layer.max_app), ~layer.max_app) ^ sign)
    e = minimum(e * alpha >> ALPHA_BITS, layer.max_extrinsic)
    store(apriori, position, (maximum(e, -layer.max_extrinsic) ^ sign) - sign)
