using FlowGuard.Detection.Findings;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>Says what a group of flows has in common, such as "short unanswered inbound tcp/443 flows of about 40 B".</summary>
internal static class FlowWords
{
    private const double Most = 0.7;
    private const float Second = 10, Minute = 16;

    public static string Describe(List<FlowCode> flows)
    {
        if (flows.Count == 0)
            return "flows of a kind not seen yet";
        float duration = Median(flows, code => code.Duration), size = Median(flows, code => code.Size);
        (int port, int protocol) = (Common(flows, code => code.Port), Common(flows, code => code.Protocol));
        string?[] words =
        [
            duration >= Minute ? "long" : duration < Second ? "short" : null,
            Common(flows, code => code.Unanswered ? 1 : 0) == 1 ? "unanswered" : null,
            Common(flows, code => (code.FromHome ? 2 : 0) + (code.ToHome ? 1 : 0)) switch
            {
                0 => "transit",
                1 => "inbound",
                2 => "outbound",
                3 => "internal",
                _ => null,
            },
            protocol > 0 ? Words.Service((byte)protocol, (ushort)(port is > 0 and < FlowCode.HighPorts ? port : 0)) : null,
            "flows",
            port == FlowCode.HighPorts ? "to high ports" : null,

            // Less than one header: the records count packets or nothing.
            FlowCode.Power(size) >= 20 ? $"of about {Words.Bytes(FlowCode.Power(size))}" : null,
        ];
        return string.Join(' ', words.OfType<string>());
    }

    private static float Median(List<FlowCode> flows, Func<FlowCode, float> feature)
    {
        float[] values = new float[flows.Count];
        for (int i = 0; i < values.Length; i++)
            values[i] = feature(flows[i]);
        Array.Sort(values);
        return values[values.Length / 2];
    }

    // The value that most of the flows share, or -1. A value that more than half share is the median.
    private static int Common(List<FlowCode> flows, Func<FlowCode, float> feature)
    {
        float median = Median(flows, feature);
        int sharing = 0;
        foreach (FlowCode code in flows)
            sharing += feature(code) == median ? 1 : 0;
        return sharing >= Most * flows.Count ? (int)median : -1;
    }
}
