using System.Text;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Tests.Mutation;

/// <summary>Damages fixtures with the marks that mean something in text, and with pieces of each other.</summary>
internal sealed class TextFuzzer() : Fuzzer(usualRounds: 2000, mostAllocated: 8 << 20, mostRoundsPerFlow: 20)
{
    private static readonly byte[][] Marks =
    [
        .. "\"| |,|;|\t|\n|\r|{|}|[|]|\\|\\u|:|.|-|+|#|0x|E+99|e-9|9999999999999999999|0000|NaN|null|PM|/|\uFEFF|\u00A0|::|K"
            .Split('|').Select(Encoding.UTF8.GetBytes),
    ];

    protected override bool IsRefusal(Exception fault) => fault is InputException or NoFlowsException;

    protected override byte[] Damage(byte[] fixture, byte[][] all)
    {
        List<byte> damaged = [.. fixture];
        for (int edits = Random.Next(1, 5); edits > 0; edits--)
            Edit(damaged, Random.GetItems(all, 1)[0]);
        return [.. damaged];
    }

    private void Edit(List<byte> text, byte[] donor)
    {
        int at = Random.Next(text.Count + 1), from = Random.Next(donor.Length);
        text.RemoveRange(at, Math.Min(text.Count - at, Random.GetItems([0, 0, 1, 1, 1, 2, 4, 12, 40, int.MaxValue], 1)[0]));
        text.InsertRange(at, Random.Next(5) switch
        {
            0 => [],
            1 => [(byte)Random.Next(256)],
            2 => [(byte)Random.Next('0', '9' + 1)],
            3 => donor[from..Math.Min(donor.Length, from + Random.Next(30))],
            _ => Random.GetItems(Marks, 1)[0],
        });
    }
}
