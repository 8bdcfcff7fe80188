using FlowGuard.Flows;
using FlowGuard.Flows.Writing;
using FlowGuard.Simulation;

namespace FlowGuard.Benchmarks.Speed;

/// <summary>Writes flows in the formats that are timed.</summary>
internal static class InputFiles
{
    /// <summary>The format is that of the extension: pcap, csv, jsonl, or log for Zeek.</summary>
    public static string Write(string path, IEnumerable<Flow> flows)
    {
        using FileStream file = File.Create(path);
        switch (Path.GetExtension(path))
        {
            case ".pcap":
                CaptureWriter.Write(flows, file);
                break;
            case ".log":
                WriteZeek(flows, file);
                break;
            case var extension:
                using (FlowWriter writer = extension == ".csv" ? FlowWriter.Csv(file) : FlowWriter.JsonLines(file, withNames: true))
                {
                    foreach (Flow flow in flows)
                        writer.Write(flow);
                }

                break;
        }

        return path;
    }

    private static void WriteZeek(IEnumerable<Flow> flows, Stream file)
    {
        const string Fields =
            "#fields ts uid id.orig_h id.orig_p id.resp_h id.resp_p proto service duration orig_bytes resp_bytes conn_state "
            + "local_orig local_resp missed_bytes history orig_pkts orig_ip_bytes resp_pkts resp_ip_bytes tunnel_parents";
        using var writer = new StreamWriter(file, bufferSize: 1 << 16) { NewLine = "\n" };
        writer.WriteLine($"#separator \\x09\n#unset_field\t-\n#path\tconn\n{Fields.Replace(' ', '\t')}");
        foreach (Flow flow in flows)
        {
            int header = Connections.HeaderBytes(flow);
            writer.WriteLine(
                $"{flow.Start / 1e6:F6}\tC{flow.Start:X16}\t{flow.Source}\t{flow.SourcePort}\t"
                + $"{flow.Destination}\t{flow.DestinationPort}\t"
                + $"{IpProtocol.Name(flow.Protocol)}\tssl\t{flow.Duration / 1e6:F6}\t{flow.Bytes - (flow.Packets * header)}\t"
                + $"{flow.ReplyBytes - (flow.ReplyPackets * header)}\tSF\tT\tF\t0\t"
                + $"{(flow.Protocol == IpProtocol.Tcp ? "ShADadFf" : "Dd")}\t"
                + $"{flow.Packets}\t{flow.Bytes}\t{flow.ReplyPackets}\t{flow.ReplyBytes}\t-");
        }
    }
}
