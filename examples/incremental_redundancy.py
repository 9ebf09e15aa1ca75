"""Send a punctured frame, and send the rest only if it fails its checks."""

import numpy as np
from matplotlib.figure import Figure

import sogrand

CODE, HELD_BACK, FRAMES = "ebch-32-26", 144, 500
facts = sogrand.info(CODE, puncture=HELD_BACK)
k, first = facts["long_code"]["k"], facts["long_code"]["n"]
whole = first + HELD_BACK

rows = []
for esn0 in np.arange(-0.5, 3.3, 0.25):
    message, _, llr = sogrand.transmit(CODE, esn0 - 10 * np.log10(k / whole), FRAMES)
    early = np.delete(llr.reshape(FRAMES, -1), facts["unsent"], axis=1)
    short = sogrand.decode(early, CODE, "fixed", puncture=HELD_BACK)
    long = sogrand.decode(llr, CODE, "fixed")
    short_right, long_right = ((x.info == message).all(axis=(1, 2)) for x in (short, long))
    # The receiver knows only `ok`. A wrong frame that passes is never asked for again, and is lost.
    delivered = np.where(short.ok, short_right, long_right).mean()
    both = k * delivered / (first + HELD_BACK * np.mean(~short.ok))
    rows.append((esn0, k * short_right.mean() / first, k * long_right.mean() / whole, both))
    print("{:5.2f} dB: {:.3f} punctured, {:.3f} whole, {:.3f} incremental".format(*rows[-1]))

esn0, *curves = zip(*rows, strict=True)
figure = Figure(layout="constrained")
panel = figure.add_subplot(xlabel="Es/N0, dB", ylabel="message bits delivered per BPSK symbol")
labels = (f"always {first} bits", f"always {whole} bits", f"{first}, then {HELD_BACK} if needed")
for curve, label, style in zip(curves, labels, (":", "--", "-o"), strict=True):
    panel.plot(esn0, curve, style, color="#D55E00", label=label)
panel.legend(title=f"eBCH(32,26)², fixed, {FRAMES} frames a point")
figure.savefig("incremental-redundancy.png")
