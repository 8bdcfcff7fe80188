using FlowGuard.Detection.Baseline;

namespace FlowGuard.Detection.Tests.Baseline;

public class PeerGroupTests
{
    private const int Hosts = 100;
    private const ulong Judged = 999;

    [Theory]
    [InlineData(true, 2, 0, 0.01)]
    [InlineData(false, 2, 0, 0.1)]
    [InlineData(false, 30, 10, 1000)]
    public void AHabitOfAFewSaysLittleAboutADeskAndOneOfManyMuch(bool servers, int busy, double least, double most)
    {
        PeerGroup group =
            Of(Enumerable.Range(0, busy).Select(host => Peak(host, 1000, 1000, servers ? Role.Server : Role.Workstation)));

        Assert.InRange(Reaching(500, group), least, most);
    }

    [Fact]
    public void OneHugeEpisodeExcusesNothingLikeIt() => Assert.InRange(Reaching(1000, Of([Peak(1, 1e6f, 0)])), 0, 0.001);

    [Fact]
    public void AHostIsNotItsOwnPeer()
    {
        PeerGroup group = Of([Peak((int)Judged, 1000, 1000)]);

        Assert.Equal((0, 0), (Reaching(500, group), group.Most(Judged, Role.Workstation)));
    }

    [Fact]
    public void TheOrderOfMergingChangesNothing()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 200; trial++)
        {
            Peaks[] peaks = [.. Enumerable.Range(0, random.Next(1, 40)).Select(host =>
                Peak(host, 10 + (1000 * random.NextSingle()), 10 * random.NextSingle(), (Role)random.Next(2)))];
            float amount = 2000 * random.NextSingle();
            double inOrder = Reaching(amount, Of(peaks));

            random.Shuffle(peaks);

            Assert.Equal(inOrder, Reaching(amount, Of(peaks)));
        }
    }

    private static Peaks Peak(int host, float top, float second, Role role = Role.Workstation) =>
        new() { Host = (ulong)host, Top = top, Second = second, Most = top, Role = role };

    private static double Reaching(float amount, PeerGroup group) =>
        group.Hosts(amount, Judged, Role.Workstation, prior: 10, tail: 3, Hosts);

    private static PeerGroup Of(IEnumerable<Peaks> peaks)
    {
        var group = new PeerGroup();
        foreach (Peaks each in peaks)
            group.Add(each);
        return group;
    }
}
