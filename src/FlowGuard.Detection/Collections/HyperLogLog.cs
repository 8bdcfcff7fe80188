using System.Numerics;
using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Collections;

/// <summary>Estimates how many different fingerprints there were, to about 5%: HyperLogLog (Flajolet and others, 2007).</summary>
internal sealed class HyperLogLog : IArchived
{
    private const int PlaceBits = 9, Registers = 1 << PlaceBits;

    private readonly byte[] _ranks = new byte[Registers];

    public double Estimate
    {
        get
        {
            const double Alpha = 0.7213 / (1 + (1.079 / Registers));
            double raw = Alpha * Registers * Registers / _ranks.Sum(rank => Math.ScaleB(1, -rank));
            int empty = _ranks.AsSpan().Count((byte)0);
            return raw <= 2.5 * Registers && empty > 0 ? Registers * Math.Log((double)Registers / empty) : raw;
        }
    }

    public void Add(ulong fingerprint)
    {
        ref byte rank = ref _ranks[fingerprint % Registers];
        rank = Math.Max(rank, (byte)(BitOperations.LeadingZeroCount(fingerprint | (Registers - 1)) + 1));
    }

    public void Transfer(Archive archive) => archive.Values(_ranks.AsSpan());
}
