using FlowGuard.Detection.Collections;

namespace FlowGuard.Detection.Tests.Collections;

public class AgingBloomFilterTests
{
    [Fact]
    public void AKeyIsRememberedForOneGenerationAndForgottenAfterTwo()
    {
        var keys = new AgingBloomFilter(wordsLog2: 10);
        Assert.True(keys.Add(Key(1)));
        keys.Add(Key(2));
        keys.Age();
        Assert.True(keys.Refresh(Key(1)));
        keys.Age();

        Assert.Equal((true, false), (keys.Contains(Key(1)), keys.Contains(Key(2))));
    }

    [Fact]
    public void FewerThanOneNewKeyInAHundredIsTakenForKnownHoweverManyCome()
    {
        var keys = new AgingBloomFilter(wordsLog2: 10);

        Assert.InRange(Enumerable.Range(0, 200_000).Count(i => !keys.Add(Key(i))), 0, 2000);
    }

    private static ulong Key(int number) => Fingerprint.Of((ulong)number, 0, 1);
}
