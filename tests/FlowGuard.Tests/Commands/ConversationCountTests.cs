using FlowGuard.Commands;
using FlowGuard.Flows;

namespace FlowGuard.Tests.Commands;

public sealed class ConversationCountTests
{
    [Theory]
    [InlineData(4000, 0)]
    [InlineData(200_000, 0.06)]
    public void Pairs_are_counted_exactly_up_to_the_limit_and_estimated_past_it(uint pairs, double error)
    {
        var count = new ConversationCount(limit: 4000);
        for (uint pair = 0; pair < pairs; pair++)
        {
            var flow = new Flow { Source = Address.FromV4(pair % 100), Destination = Address.FromV4(1000 + pair) };
            count.Add(flow);
            count.Add(pair % 2 == 0 ? flow : flow.Reversed());
        }

        Assert.Equal(error > 0, count.IsEstimate);
        Assert.Equal(pairs, count.Value, pairs * error);
        Assert.Equal(0.5, count.BothWays, error);
    }
}
