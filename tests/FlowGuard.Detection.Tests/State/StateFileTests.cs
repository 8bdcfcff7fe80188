using FlowGuard.Flows;

namespace FlowGuard.Detection.Tests.State;

public class StateFileTests
{
    private static readonly byte[] Model = Train();

    [Fact]
    public void AnyChangedByteOrCutIsRefusedByName()
    {
        var random = new Random(1);
        for (int i = 0; i < 300; i++)
        {
            byte[] damaged = i % 2 == 0 ? [.. Model] : Model[..random.Next(Model.Length)];
            if (i % 2 == 0)
                damaged[i < 32 ? i / 2 : random.Next(damaged.Length)] ^= (byte)random.Next(1, 256);
            Assert.StartsWith("site.model: ", Assert.Throws<InputException>(() => Load(damaged)).Message);
        }
    }

    [Fact]
    public void ANewerFormatSaysSo()
    {
        byte[] newer = [.. Model];
        newer[8]++;

        Assert.Contains("newer FlowGuard", Assert.Throws<InputException>(() => Load(newer)).Message);
    }

    [Fact]
    public void AModelOpensReadyToDetect() => Assert.False(Load(Model).IsLearning);

    private static Engine Load(byte[] bytes) => Engine.Load(new MemoryStream(bytes), new DetectionOptions(), "site.model");

    private static byte[] Train()
    {
        var engine = new Engine(new DetectionOptions());
        for (uint i = 0; i < 600; i++)
            engine.Add(new Flow
            {
                Start = EventTime.Day + (i * EventTime.Second),
                Source = Address.FromV4(0x0A00_0000 + (i % 7)),
                Destination = Address.FromV4(0xC612_0000 + i),
            });
        engine.Finish();
        using var saved = new MemoryStream();
        engine.SaveModel(saved);
        return saved.ToArray();
    }
}
