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


@pytest.mark.parametrize("method", ["gw", "pgw", "mpgw", "ugw"])
def test_a_padded_batch_has_the_values_and_gradients_of_its_problems(method):
    problems, pad = (
        [inputs(seed, sizes=sizes)[:4] for seed, sizes in enumerate([(5, 6), (7, 4), (3, 3)])],
        torch.nn.functional.pad,
    )
    batch = [
        torch.stack([pad(each, (0, 7 - len(each)) * each.ndim, value=9.0 * (each.ndim - 1)) for each in column])
        for column in zip(*problems, strict=True)
    ]
    leaves, scales = [each for problem in problems for each in problem], torch.tensor([1.0, 2, 3])
    together = gwkit.autograd.discrepancy(*batch, method)
    singly = torch.stack([gwkit.autograd.discrepancy(*problem, method) for problem in problems])
    torch.testing.assert_close(together, singly)
    torch.testing.assert_close(*(torch.autograd.grad((scales * each).sum(), leaves) for each in (together, singly)))


def test_one_target_serves_a_whole_batch():
    sources, target = torch.stack([inputs(seed)[0] for seed in range(4)]).reshape(2, 2, 5, 5), inputs(9)[1]
    assert gwkit.autograd.discrepancy(sources, target, lam=1).shape == (2, 2)
    assert torch.autograd.gradcheck(
        lambda a, b: gwkit.autograd.discrepancy(a, b, lam=1), (sources, target), fast_mode=True
    )


def test_a_fault_in_a_batch_names_its_problem():
    a, b = inputs(0)[:2]
    with pytest.raises(gwkit.InputError, match=r"problem \[1\] of the batch: weights are all zero"):
        gwkit.autograd.discrepancy(a, b, torch.tensor([[1.0] * 5, [0.0] * 5]))
    with pytest.raises(gwkit.InputError, match=r"batches of shape \(2,\) and \(3,\)"):
        gwkit.autograd.discrepancy(a.expand(2, 5, 5), b.expand(3, 6, 6))


@pytest.mark.parametrize("half", [torch.float16, torch.bfloat16])
def test_a_scaled_loss_keeps_small_gradients_in_half_precision(half):
    points = torch.tensor(np.random.default_rng(0).random((2, 300, 3)))
    a, b = (torch.cdist(each, each).to(half) for each in (points[0], points[0] + 0.01 * points[1]))
    weights, gradients = torch.ones(300, dtype=half) / 300, []
    for kind in half, torch.float32:
        first = a.to(kind).clone().requires_grad_()
        with torch.autocast("cpu", half):
            loss = gwkit.autograd.discrepancy(first, b.to(kind), weights, method="gw", init=torch.eye(300) / 300)
        (2**16 * loss).backward()
        gradients.append(first.grad.float())
    assert (gradients[0] - gradients[1]).norm() < 0.01 * gradients[1].norm()


def loss_of(points):
    return gwkit.autograd.discrepancy(((points[:, None] - points) ** 2).sum(2), TARGET, method="gw")


TARGET, POINTS = inputs(3)[1].detach(), torch.tensor(np.random.default_rng(4).random((6, 2)))


def gradient_of(loss, **options):
    return torch.autograd.grad(loss(points := POINTS.clone().requires_grad_()), points, **options)[0]


def test_compiled_code_and_another_default_device_give_the_same_gradient():
    plain = gradient_of(loss_of)
    torch.testing.assert_close(gradient_of(torch.compile(loss_of, backend="aot_eager")), plain)
    with torch.device("meta"):
        elsewhere = gradient_of(loss_of)
    torch.testing.assert_close(elsewhere, plain)


def test_a_second_derivative_is_refused_but_not_the_graph_of_a_first():
    torch.testing.assert_close(gradient_of(loss_of, create_graph=True), gradient_of(loss_of))
    with pytest.raises(gwkit.GwkitError, match="no second derivative"):
        torch.autograd.functional.hessian(loss_of, POINTS)
