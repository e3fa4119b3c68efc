"""A new fairness concept, the reach less a penalty for inequality, beside the built-in ones."""

import fairim_torch as fairim


def gini(shares):
    """The Gini coefficient of the groups' shares. Shapes: (..., m) -> (...)."""
    gaps = (shares[..., :, None] - shares[..., None, :]).abs().mean((-1, -2))
    return gaps / (2 * shares.mean(-1)).clamp(min=1e-9)


def reach_less_gini(shares):
    """`shares` holds each group's share reached, and then everyone's. Larger is better."""
    return shares[..., -1] - 0.2 * gini(shares[..., :-1])


def nash(shares):
    """The geometric mean of the groups' shares, which is concave and never falls."""
    return shares[..., :-1].clamp(min=1e-9).log().mean(-1).exp()


network = fairim.load_network("antelope")  # a generated network of 500 people
concepts = {
    "total": "total",
    "maximin": "maximin",
    "gini": reach_less_gini,
    # Vouching for a concave function earns it a bound on what any seeds could reach.
    "nash": fairim.options.concept(nash, concave=True),
}
comparison = fairim.compare(network, k=10, groups="ethnicity", concept=concepts)
print(comparison)
print(f"No seeds beat the Nash list by more than {comparison.results['nash'].bound.gap:.1%}.")
