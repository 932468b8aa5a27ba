"""The gradients of the discrepancies, against PyTorch's finite differences."""

import numpy as np
import pytest

import gwkit

torch = pytest.importorskip("torch")

pytestmark = pytest.mark.external


def inputs(seed, masses=(1.0, 1.0), sizes=(5, 6)):
    rng = np.random.default_rng(seed)
    points, weights = (rng.normal(size=(n, 2)) for n in sizes), (rng.uniform(0.5, 1.5, n) for n in sizes)
    costs = (gwkit.Space.from_points(each).cost for each in points)
    weights = (mass * each / each.sum() for mass, each in zip(masses, weights, strict=True))
    return [torch.tensor(each, requires_grad=True) for each in (*costs, *weights, rng.random(sizes))]


@pytest.mark.parametrize("fused", [False, True])
@pytest.mark.parametrize(
    ("method", "masses", "options"),
    [
        ("gw", (1, 1), {}),
        ("gw", (2, 2), {"loss": 3}),
        ("pgw", (1, 1.3), {}),
        ("pgw", (1, 1.3), {"lam": 0.3}),
        ("mpgw", (1.3, 1), {}),
        ("mpgw", (1, 1.3), {"mass": 0.7}),
        ("ugw", (1, 1.3), {"eps": 0.3}),
        ("ugw", (1, 1.3), {"rho": 0.5, "eps": 0.2}),
    ],
    ids=str,
)
def test_gradcheck(method, masses, options, fused):
    def loss(a, b, p, q, features):
        return gwkit.autograd.discrepancy(a, b, p, q, method, feature_cost=features if fused else None, **options)

    given = inputs(0, masses)
    a, b, p, q, features = (each.detach().numpy() for each in given)
    solved = gwkit.solve(
        gwkit.Space(a, p), gwkit.Space(b, q), method, feature_cost=features if fused else None, **options
    )
    assert loss(*given).item() == pytest.approx(solved.value, rel=1e-4) and solved.mass > 0.3
    assert torch.autograd.gradcheck(loss, given, fast_mode=not fused or method != "pgw")


def test_the_kl_loss_through_coordinates():
    points, target = (torch.tensor(np.random.default_rng(n).normal(size=(n, 2))) for n in (5, 7))

    def loss(points):
        costs = (1 + ((each[:, None] - each) ** 2).sum(2) for each in (points, target))
        return gwkit.autograd.discrepancy(*costs, method="gw", loss="kl")

    assert torch.autograd.gradcheck(loss, points.requires_grad_())


def test_between_equal_weights_the_gradient_lies_midway_at_the_kink():
    a, b = (each.detach() for each in inputs(1, sizes=(5, 7))[:2])
    p, q = (torch.full((n,), 0.2, dtype=torch.float64, requires_grad=True) for n in (5, 7))
    assert torch.autograd.gradcheck(lambda p, q: gwkit.autograd.discrepancy(a, b, p, q, lam=2), (p, q))


def test_the_type_is_kept_and_a_weight_of_zero_has_a_gradient():
    a, b, p = (each.detach().float() for each in inputs(2)[:3])
    p[0] = 0
    loss = gwkit.autograd.discrepancy(a.requires_grad_(), b, p.requires_grad_())
    loss.backward()
    assert (loss.dtype, loss.shape, a.grad.dtype) == (torch.float32, (), torch.float32)
    assert p.grad.isfinite().all() and b.grad is None


@pytest.mark.parametrize("options", [{"eps": 0.1}, {"truncate": 1}, {"method": "other"}, {"p": torch.ones(2)}], ids=str)
def test_what_has_no_gradient_is_refused(options):
    with pytest.raises(gwkit.InputError):
        gwkit.autograd.discrepancy(*inputs(0)[:2], **options)
