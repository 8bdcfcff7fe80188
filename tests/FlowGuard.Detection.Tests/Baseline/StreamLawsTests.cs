using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Streams;

namespace FlowGuard.Detection.Tests.Baseline;

public class StreamLawsTests
{
    private const uint Service = 7;

    public static TheoryData<int> Seeds => [1, 2, 3, 4, 5];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void AtMostAboutOneInAHundredWindowsOfTheSameProgramFitsNoLaw(int seed)
    {
        var model = new ServiceModel(Service);
        foreach ((int place, SymbolWindow window) in Browsing(seed, 48).Index())
            model.Sample((ulong)place, 0, window);
        model.Fit(Windows.BuiltIn.Alphabet, fading: 1);
        foreach (SymbolWindow window in Browsing(seed + 10, 1000))
            model.NoteHeldOut(model.Laws.Fit(window, [], Service).Divergence > 1);

        Assert.InRange(Browsing(seed + 100, 2000).Count(window => model.Laws.Fit(window, [], Service).Divergence > 1), 0, 40);
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void AnotherProgramDivergesFurtherThanAnyWindowOfTheSameOne(int seed)
    {
        StreamLaws laws = LawsOf(Browsing(seed, 48));

        double most = Browsing(seed + 100, 300).Max(window => laws.Fit(window, [], Service).Divergence);

        Assert.True(laws.Fit(Windows.Polling(), [], Service).Divergence > 1.5 * Math.Max(most, 1));
    }

    [Theory]
    [InlineData(1, false)]
    [InlineData(3, true)]
    public void OneOddStreamDoesNotBecomeALawAndSeveralDo(int polling, bool fits)
    {
        StreamLaws laws = LawsOf([.. Browsing(1, 45), .. Enumerable.Repeat(Windows.Polling(), polling)]);

        Assert.Equal(fits, laws.Fit(Windows.Polling(), [], Service).Divergence <= 1);
        Assert.True(laws.Fit(Windows.Uploading(), [], Service).Divergence > 1);
    }

    [Theory]
    [InlineData(Service, true)]
    [InlineData(Service + 1, false)]
    public void AHostsOwnPastIsALawOnThatServiceOnly(uint service, bool fits)
    {
        PastWindow[] past = [new() { Service = service, Window = Windows.Polling() }];

        Assert.Equal(fits, LawsOf(Browsing(1, 48)).Fit(Windows.Polling(), past, Service).Divergence <= 1);
    }

    private static List<SymbolWindow> Browsing(int seed, int count)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, count).Select(_ => Windows.Browsing(random))];
    }

    private static StreamLaws LawsOf(List<SymbolWindow> sample) => StreamLaws.Learn(sample, Windows.BuiltIn.Alphabet);
}
