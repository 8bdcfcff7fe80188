using FlowGuard.Statistics.MovingAnomaly;

namespace FlowGuard.Statistics.Tests.MovingAnomaly;

public sealed class SparseChainTests
{
    [Fact]
    public void A_move_is_a_stay_an_edge_or_a_jump()
    {
        var chain = new SparseChain(4, [new(0, 1, 2), new(0, 2, 1), new(0, 1, 1)], stay: 0.4, jump: 0.2);
        Assert.Equal([0.45, 0.35, 0.15, 0.05], Enumerable.Range(0, 4).Select(to => Math.Round(chain.Probability(0, to), 12)));
        Assert.Equal([0.15, 0.15, 0.15, 0.55], Enumerable.Range(0, 4).Select(to => Math.Round(chain.Probability(3, to), 12)));
    }

    [Fact]
    public void The_start_is_stationary_under_the_full_matrix_and_under_a_sparse_step()
    {
        SparseChain chain = SmallNetwork.Chain(7, new Random(1));
        double[] start = chain.Start.ToArray(), next = new double[7];
        chain.Advance(start, next);
        Assert.Equal(1, start.Sum(), 1e-12);
        Assert.All(next, (mass, to) =>
            Assert.Equal(start.Select((share, from) => share * chain.Probability(from, to)).Sum(), mass, 1e-12));
        Assert.All(next, (mass, to) => Assert.Equal(start[to], mass, 1e-8));
    }

    [Theory]
    [InlineData(2, 1)]
    [InlineData(-1, 1)]
    [InlineData(1, 0)]
    [InlineData(1, double.NaN)]
    public void A_bad_edge_is_refused(int to, double weight) =>
        Assert.Throws<ArgumentException>(() => new SparseChain(2, [new(0, to, weight)], 0, 0));
}
