using System.Collections;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Statistics.Tests.Hoeffding;

public sealed class SetCoverTests
{
    [Fact]
    public void Cheap_sets_are_preferred_and_an_element_of_no_set_is_left()
    {
        BitArray[] sets = [Set("11110"), Set("11000"), Set("00110")];
        Assert.Equal([0], SetCover.Greedy(sets, [1, 1, 1]));
        Assert.Equal([1, 2], SetCover.Greedy(sets, [3, 1, 1]));
        Assert.Equal([1], SetCover.Greedy(sets, [3, 1, 1], most: 1));
    }

    [Fact]
    public void Whatever_can_be_covered_is_covered()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 200; trial++)
        {
            int length = random.Next(1, 100);
            BitArray[] sets = [.. Enumerable.Range(0, 12).Select(_ => Set(random.GetString("00001", length)))];
            List<int> picked = SetCover.Greedy(sets, [.. sets.Select(_ => 1 + random.NextDouble())]);
            Assert.All(Enumerable.Range(0, length), i =>
                Assert.Equal(sets.Any(set => set[i]), picked.Any(index => sets[index][i])));
        }
    }

    private static BitArray Set(string bits) => new([.. bits.Select(bit => bit == '1')]);
}
