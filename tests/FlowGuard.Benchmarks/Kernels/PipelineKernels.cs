using BenchmarkDotNet.Attributes;
using FlowGuard.Benchmarks.Speed;
using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Flows.Inputs;
using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Sorting;
using FlowGuard.Testing;

namespace FlowGuard.Benchmarks.Kernels;

/// <summary>Each stage of a replay, per flow.</summary>
[MemoryDiagnoser]
public class PipelineKernels
{
    private const int Count = 1 << 16;

    private readonly Flow[] _flows = [.. Workloads.Uplink(Count)];
    private readonly Flow[] _shuffled = new Flow[Count], _scratch = new Flow[Count];
    private readonly Dictionary<string, byte[]> _files = [];
    private readonly RunSorter _sorter = new();
    private readonly Engine _engine = new(new DetectionOptions { Learning = TimeSpan.FromMinutes(10) });

    [GlobalSetup]
    public void Prepare()
    {
        using var folder = new ScratchFolder();
        foreach (string format in (string[])["pcap", "log", "csv", "jsonl"])
            _files[format] = File.ReadAllBytes(InputFiles.Write(folder[$"flows.{format}"], _flows));
        _flows.CopyTo(_shuffled, 0);
        new Random(1).Shuffle(_shuffled);
    }

    [Benchmark(OperationsPerInvoke = Count)]
    [Arguments("pcap")]
    [Arguments("log")]
    [Arguments("csv")]
    [Arguments("jsonl")]
    public long Read(string format)
    {
        var context = new ReadContext(format, new ReadOptions(), _ => { }, _ => { });
        FlowFormats.Read(new MemoryStream(_files[format]), context);
        return context.Records;
    }

    [Benchmark(OperationsPerInvoke = Count)]
    public void Sort()
    {
        _shuffled.CopyTo(_scratch, 0);
        _sorter.Sort(_scratch);
    }

    [Benchmark(OperationsPerInvoke = Count)]
    public void Detect()
    {
        _engine.Replay(_flows);
        _engine.Rewind();
    }
}
