using FlowGuard.Flows.Captures.Files;

namespace FlowGuard.Flows.Tests.Mutation;

/// <summary>Cuts, drops, repeats and alters a few bytes, with the extreme values that upset lengths and counts.</summary>
internal sealed class BinaryFuzzer()
    : Fuzzer(usualRounds: 3000, mostAllocated: 3L * CaptureReader.RecordLimit, mostRoundsPerFlow: 100)
{
    private static readonly byte[] Extremes = [0, 0x7F, 0x80, 0xFF];

    protected override bool IsRefusal(Exception fault) => fault is InputException;

    protected override byte[] Damage(byte[] fixture, byte[][] all)
    {
        byte[] bytes = fixture;
        for (int left = Random.Next(1, 4); left > 0 && bytes.Length > 0; left--)
        {
            int at = Random.Next(bytes.Length), end = Math.Min(bytes.Length, at + Random.Next(1, 9));
            bytes = Random.Next(8) switch
            {
                0 => bytes[..at],
                1 => [.. bytes[..at], .. bytes[end..]],
                2 => [.. bytes[..end], .. bytes[at..]],
                3 => [.. bytes[..at], .. Enumerable.Repeat(Random.GetItems(Extremes, 1)[0], end - at), .. bytes[end..]],
                4 => [.. bytes[..at], (byte)(bytes[at] + Random.Next(-4, 5)), .. bytes[(at + 1)..]],
                5 => [.. bytes[..at], (byte)(bytes[at] ^ (1 << Random.Next(8))), .. bytes[(at + 1)..]],
                _ => [.. bytes[..at], (byte)Random.Next(256), .. bytes[(at + 1)..]],
            };
        }

        return bytes;
    }
}
