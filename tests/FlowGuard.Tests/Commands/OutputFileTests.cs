using FlowGuard.Commands;

namespace FlowGuard.Tests.Commands;

public sealed class OutputFileTests : IDisposable
{
    private readonly ScratchFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void A_failure_leaves_the_old_file_whole_and_nothing_beside_it()
    {
        string path = _folder.Write("model", "old");

        IOException failure = Assert.Throws<IOException>(() => new OutputFile(path, "model").Write(stream =>
        {
            stream.Write("new"u8);
            throw new IOException("the disk is full");
        }));

        Assert.Equal($"cannot write the model to '{path}': the disk is full", failure.Message);
        Assert.Equal("old", File.ReadAllText(Assert.Single(Directory.GetFiles(_folder.Root))));
    }

    [Fact]
    public void A_link_stays_a_link()
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "Needs symbolic links");
        File.CreateSymbolicLink(_folder["link"], _folder.Write("target", "old"));

        new OutputFile(_folder["link"], "model").Write(stream => stream.Write("new"u8));

        Assert.Equal("new", File.ReadAllText(_folder["target"]));
    }

    [Fact]
    public async Task A_named_pipe_is_written_to_and_not_replaced()
    {
        SystemTool.Run("mkfifo", _folder["pipe"]);
        Task<string> read = Task.Run(() => SystemTool.Run("cat", _folder["pipe"]));

        new OutputFile(_folder["pipe"], "report").Write(stream => stream.Write("page"u8));

        Assert.Equal(("page", 0), (await read, new FileInfo(_folder["pipe"]).Length));
    }
}
