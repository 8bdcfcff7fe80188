using System.Text;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Tests.Logs;

/// <summary>
/// Damages fixtures with the marks that mean something in text. FLOWGUARD_FUZZ_ROUNDS sets the number of rounds.
/// </summary>
internal sealed class TextFuzzer
{
    private const long MostAllocated = 8 << 20;
    private static readonly int Rounds = int.Parse(Environment.GetEnvironmentVariable("FLOWGUARD_FUZZ_ROUNDS") ?? "2000");

    private static readonly byte[][] Marks =
    [
        .. "\"| |,|;|\t|\n|\r|{|}|[|]|\\|\\u|:|.|-|+|#|0x|E+99|e-9|9999999999999999999|0000|NaN|null|PM|/|\uFEFF|\u00A0|::|K"
            .Split('|').Select(Encoding.UTF8.GetBytes),
    ];

    private readonly Random _random = new(1);
    private long _checked;

    public void Check(Flow flow)
    {
        _checked++;
        Assert.InRange(flow.Start, 0, EventTime.Latest);
        Assert.InRange(flow.Duration, 0, EventTime.Latest - flow.Start);
        Assert.True((flow.Packets | flow.Bytes | flow.ReplyPackets | flow.ReplyBytes) >= 0);
    }

    public void Run(byte[][] fixtures, Action<byte[]> parse)
    {
        for (int round = 0; round < Rounds; round++)
        {
            List<byte> damaged = [.. _random.GetItems(fixtures, 1)[0]];
            for (int edits = _random.Next(1, 5); edits > 0; edits--)
                Edit(damaged, _random.GetItems(fixtures, 1)[0]);
            long allocated = -GC.GetAllocatedBytesForCurrentThread();
            try
            {
                parse([.. damaged]);
            }
            catch (Exception e)
            {
                Assert.True(e is InputException or NoFlowsException, $"{Convert.ToBase64String([.. damaged])}: {e}");
            }

            Assert.InRange(allocated + GC.GetAllocatedBytesForCurrentThread(), 0, MostAllocated);
        }

        Assert.True(_checked > Rounds / 20, "Too few of the damaged inputs gave a result to check.");
    }

    private void Edit(List<byte> text, byte[] donor)
    {
        int at = _random.Next(text.Count + 1), from = _random.Next(donor.Length);
        text.RemoveRange(at, Math.Min(text.Count - at, _random.GetItems([0, 0, 1, 1, 1, 2, 4, 12, 40, int.MaxValue], 1)[0]));
        text.InsertRange(at, _random.Next(5) switch
        {
            0 => [],
            1 => [(byte)_random.Next(256)],
            2 => [(byte)_random.Next('0', '9' + 1)],
            3 => donor[from..Math.Min(donor.Length, from + _random.Next(30))],
            _ => _random.GetItems(Marks, 1)[0],
        });
    }
}
