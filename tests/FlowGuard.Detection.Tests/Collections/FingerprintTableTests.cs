using FlowGuard.Detection.Collections;

namespace FlowGuard.Detection.Tests.Collections;

public sealed class FingerprintTableTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void It_agrees_with_a_dictionary_as_it_grows_and_shrinks(int seed)
    {
        var random = new Random(seed);
        var table = new FingerprintTable<long>();
        foreach (int keys in (int[])[3, 5000, 10, 10, 10, 600])
        {
            Dictionary<ulong, long> expected = [];
            for (int i = 0; i < 2 * keys; i++)
            {
                // Zero, which marks an empty slot, is among them.
                ulong key = (ulong)random.Next(keys) * 0x9E3779B97F4A7C15;
                Assert.Equal((expected.TryGetValue(key, out long sum), sum), (table.Contains(key), table.Find(key)));
                table.FindOrAdd(key, out bool isNew) += i;
                Assert.Equal(!expected.ContainsKey(key), isNew);
                expected[key] = sum + i;
            }

            Assert.Equal(expected.Count, table.Count);
            table.Clear();
        }
    }
}
