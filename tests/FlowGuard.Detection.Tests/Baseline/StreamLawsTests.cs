using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Streams;

namespace FlowGuard.Detection.Tests.Baseline;

public class StreamLawsTests
{
    private const uint Service = 7;

    public static TheoryData<int> Seeds => [1, 2, 3, 4, 5];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void ARareRegionGetsATypeOfItsOwn(int seed)
    {
        List<SymbolWindow> browsing = Browsing(seed, 48);
        ShapeAlphabet alphabet = Windows.Alphabet([.. browsing, Windows.Uploading()]);

        Assert.DoesNotContain(
            alphabet.TypeOf(Windows.Uploading()[0].Shape), browsing.Select(window => alphabet.TypeOf(window[0].Shape)));
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void AnotherProgramDivergesFurtherThanAnyWindowOfTheSameOne(int seed)
    {
        StreamLaws laws = LawsOf(Browsing(seed, 48));

        double most = Browsing(seed + 100, 300).Max(window => laws.Statistic(window, [], Service));

        Assert.True(laws.Statistic(Windows.Polling(), [], Service) > 1.5 * Math.Max(most, StreamLaws.Threshold));
    }

    [Theory]
    [InlineData(1, false)]
    [InlineData(3, true)]
    public void OneOddStreamDoesNotBecomeALawAndSeveralDo(int polling, bool fits)
    {
        StreamLaws laws = LawsOf([.. Browsing(1, 45), .. Enumerable.Repeat(Windows.Polling(), polling)]);

        Assert.Equal(fits, laws.Statistic(Windows.Polling(), [], Service) <= StreamLaws.Threshold);
        Assert.True(laws.Statistic(Windows.Uploading(), [], Service) > StreamLaws.Threshold);
    }

    [Theory]
    [InlineData(Service, true)]
    [InlineData(Service + 1, false)]
    public void AHostsOwnPastIsALawOnThatServiceOnly(uint service, bool fits)
    {
        PastWindow[] past = [new() { Service = service, Window = Windows.Polling() }];

        Assert.Equal(fits, LawsOf(Browsing(1, 48)).Statistic(Windows.Polling(), past, Service) <= StreamLaws.Threshold);
    }

    private static List<SymbolWindow> Browsing(int seed, int count)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, count).Select(_ => Windows.Browsing(random))];
    }

    private static StreamLaws LawsOf(List<SymbolWindow> sample) =>
        new(sample, Windows.Alphabet([.. sample, Windows.Polling(), Windows.Uploading()]));
}
