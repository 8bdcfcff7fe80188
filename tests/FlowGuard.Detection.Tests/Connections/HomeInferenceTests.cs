using FlowGuard.Flows;

namespace FlowGuard.Detection.Tests.Connections;

public class HomeInferenceTests
{
    [Theory]
    [InlineData("198.51.100.0", 200, "198.51.100.0/24")]
    [InlineData("198.18.0.0", 4000, "198.18.0.0/20")]
    [InlineData("10.1.0.0", 200, null)]
    public void HomeIsThePrefixInEveryConversationAndIsSaid(string first, int hosts, string? expected)
    {
        var random = new Random(1);
        var engine = new Engine(new DetectionOptions());
        List<string> notices = [];
        engine.Noticed += notices.Add;
        for (int i = 0; i < 2000; i++)
        {
            Address home = Address.FromV4((uint)Address.Parse(first).Low + (uint)random.Next(hosts));
            Address peer = Address.FromV4((uint)random.Next(11 << 24, 99 << 24));
            engine.Add(new Flow { Start = EventTime.Day + (i * EventTime.Second), Source = home, Destination = peer });
        }

        engine.Finish();

        string said = notices.Find(notice => notice.Contains("home is taken"));
        if (expected is null)
            Assert.Null(said);
        else
            Assert.Contains($"taken to be {expected};", said);
    }
}
