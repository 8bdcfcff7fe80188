using System.CommandLine;
using FlowGuard.Commands;

var root = new RootCommand("Finds scans, floods, uploads and other anomalies in network flows.")
{
};

return await CommandRunner.RunAsync(root, args);
